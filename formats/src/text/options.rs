//! What a user can say about a text that does not say it itself.

use std::str::FromStr;

use flow::{Field, Kind};
use jiff::tz::TimeZone;

use super::meaning::{Role, key};
use super::value::Unit;

/// How to read CSV, JSON and their kin.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TextOptions {
    /// Columns whose names are not known, or are to be read otherwise.
    pub map: Vec<Mapping>,
    /// The header line of files that have none.
    pub header: Option<String>,
    /// The zone of times without one, where the producer writes local time. By default, the
    /// system's.
    pub local_zone: Option<TimeZone>,
    /// The zone of all times without one, even where the producer would write UTC.
    pub zone: Option<TimeZone>,
    /// By default, a file's own dates have to show it.
    pub date_order: Option<DateOrder>,
    /// By default, a file's own numbers have to show it.
    pub decimal_mark: Option<DecimalMark>,
    /// The encoding of files without a byte-order mark. By default UTF-8, and Windows-1252 for
    /// the bytes that are not.
    pub charset: Option<Charset>,
    /// Whether to take numbers that have lost digits, such as `1.2 M`.
    pub rounded: bool,
    /// Whether to count bad rows, rather than stop at the first.
    pub skip_bad_rows: bool,
    /// Whether to leave out a last line without a line break, if the file is still being written.
    pub skips_growing_line: bool,
}

/// What `03/04/2024` means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// The third of April.
    DayFirst,
    /// The fourth of March.
    MonthFirst,
}

/// What comes before a fraction. The other sign may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// Text that is no [`Mapping`] or no [`Charset`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadSetting(String);

/// A text encoding, parsed from a label such as `windows-1251`, `latin2` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charset(pub(super) &'static encoding_rs::Encoding);

impl FromStr for Charset {
    type Err = BadSetting;

    fn from_str(label: &str) -> Result<Charset, BadSetting> {
        let known = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let advice = "this is no encoding such as windows-1251, latin2, gbk or shift_jis";
        known.map(Charset).ok_or_else(|| BadSetting(advice.into()))
    }
}

/// The field of a column, parsed from `COLUMN=FIELD`, from `COLUMN=FIELD:UNIT` for times and
/// durations, or from `COLUMN=` to leave the column out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mapping {
    pub(super) column: String,
    pub(super) key: String,
    pub(super) role: Role,
}

impl FromStr for Mapping {
    type Err = BadSetting;

    fn from_str(text: &str) -> Result<Mapping, BadSetting> {
        let form = || BadSetting("the form is COLUMN=FIELD, as in Quelle=src_ip".into());
        let (column, target) = text.rsplit_once('=').ok_or_else(form)?;
        let field = |name: &str| {
            let unknown = |error| BadSetting(format!("{error}; `netfli fields` lists them"));
            name.trim().parse::<Field>().map_err(unknown)
        };
        let role = match target.split_once(':') {
            None if target.trim().is_empty() => Role::Drop,
            None => Role::Is(field(target)?),
            Some((name, unit)) => {
                let field = field(name)?;
                match (Unit::named(unit.trim()), field.kind()) {
                    (Some(unit), Kind::Time) => Role::In(field, unit),
                    (Some(unit), _) if field == Field::DURATION_MS => Role::In(field, unit),
                    (Some(_), _) => return Err(BadSetting(format!("{field} takes no unit"))),
                    (None, _) => {
                        return Err(BadSetting("the units are s, ms, us, ns and days".into()));
                    }
                }
            }
        };
        Ok(Mapping { column: column.trim().into(), key: key(column), role })
    }
}
