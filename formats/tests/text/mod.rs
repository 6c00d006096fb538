//! Flows as text: delimited or JSON, from programs and from people.

mod clouds;
mod datasets;
mod firewalls;
mod json;
mod pipelines;
mod producers;
mod respelling;
mod tables;
mod understanding;
mod values;

use flow::{Batch, Field, Value};
use formats::{Error, ReadOptions, Reader, TextOptions};
use jiff::tz::TimeZone;

/// What came of a text.
struct Read {
    batches: Vec<Batch>,
    warnings: Vec<String>,
    format: String,
}

/// Local time is an hour ahead of UTC, and two in summer.
fn read_with(text: impl AsRef<[u8]>, set: impl Fn(&mut TextOptions)) -> Result<Read, Error> {
    let file = tempfile::Builder::new().prefix("nfcapd.").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let mut options = ReadOptions::default();
    options.text.local_zone = Some(TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap());
    set(&mut options.text);
    let mut reader = Reader::open_with(file.path(), &options)?;
    let batches = reader.by_ref().collect::<Result<_, _>>()?;
    Ok(Read { batches, warnings: reader.warnings(), format: reader.format().to_string() })
}

fn read(text: impl AsRef<[u8]>) -> Result<Read, Error> {
    read_with(text, |_| {})
}

fn mapped(list: &str) -> impl Fn(&mut TextOptions) {
    move |options| options.map = list.split(',').map(|it| it.parse().unwrap()).collect()
}

impl Read {
    /// Each flow as `field=value` with spaces between.
    fn flows(&self) -> Vec<String> {
        let pair =
            |(field, value): (Field, Value)| format!("{field}={}", value.display(field.kind()));
        let rows =
            self.batches.iter().flat_map(|batch| (0..batch.rows()).map(|row| batch.row(row)));
        rows.map(|row| row.map(pair).collect::<Vec<_>>().join(" ")).collect()
    }

    #[track_caller]
    fn warns(&self, start: &str) {
        assert!(self.warnings.iter().any(|it| it.starts_with(start)), "{:?}", self.warnings);
    }
}

#[track_caller]
fn check(text: impl AsRef<[u8]>, expected: &[&str]) -> Read {
    let read = read(text).unwrap();
    assert_eq!(read.flows(), expected);
    read
}

/// Checks that each flow has the pairs of its line, and lacks the fields after a `!`.
#[track_caller]
fn has(text: &str, format: &str, expected: &[&str]) -> Read {
    let read = read(text).unwrap();
    assert_eq!((&*read.format, read.flows().len()), (format, expected.len()));
    for (flow, expected) in read.flows().iter().zip(expected) {
        for pair in expected.split_whitespace() {
            let holds = match pair.strip_prefix('!') {
                Some(field) => !flow.split(' ').any(|it| it.split('=').next() == Some(field)),
                None => flow.split(' ').any(|it| it == pair),
            };
            assert!(holds, "{pair} in {flow}");
        }
    }
    read
}

#[track_caller]
fn refused(text: impl AsRef<[u8]>, cause: &str) {
    let error = read(text).map(|read| read.flows()).unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

/// No cut and no flipped bit causes a panic, or a raw control character in a message.
fn survives_damage(text: &str) {
    let text = text.as_bytes();
    let cuts = (0..text.len()).map(|length| text[..length].to_vec());
    let flips = (0..text.len() * 8).map(|bit| {
        let mut flipped = text.to_vec();
        flipped[bit / 8] ^= 1 << (bit % 8);
        flipped
    });
    for error in cuts.chain(flips).filter_map(|text| read(text).err()) {
        assert!(!error.to_string().contains(char::is_control), "{error}");
    }
}
