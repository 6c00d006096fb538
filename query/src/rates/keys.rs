//! The keys of rates, among which some stand for both directions.

use std::str::FromStr;

use flow::Field;

use crate::{BadWord, Grouping, Key};

/// What tells series of rates apart. It is parsed from the words of `-A`, and from those that name both
/// ends or sides, such as `customer`, `interface`, `provider` or `ip`. For those, *in* is towards the
/// address, or into the router.
#[derive(Clone, Debug, Default)]
pub struct RateKeys {
    /// Each key, with the name of its column.
    pub(crate) named: Vec<(String, Key)>,
    pub(crate) is_two_sided: bool,
    /// The place of the key that has the speed of each group's interface.
    pub(crate) speed: Option<usize>,
}

impl RateKeys {
    /// Also gives each series' share of its interface's speed. A key must name the interface.
    pub fn with_speed(mut self) -> Result<RateKeys, BadWord> {
        let speed = |(_, key): &(String, Key)| match key.field() {
            Field::IN_INTERFACE => Some(Field::IN_IF_SPEED),
            Field::OUT_INTERFACE => Some(Field::OUT_IF_SPEED),
            _ => None,
        };
        let needs = "a share of the speed needs the key interface, in_interface or out_interface";
        let field = self.named.iter().find_map(speed).ok_or_else(|| BadWord::new(needs))?;
        self.speed = Some(self.named.len());
        self.named.push(("speed_bps".to_owned(), Key::whole(field)));
        Ok(self)
    }

    pub(crate) fn keys(&self) -> Vec<Key> {
        self.named.iter().map(|&(_, key)| key).collect()
    }
}

/// The field of the *in* direction, if `word` names two opposite fields.
fn inward_field(word: &str) -> Option<Field> {
    let grouping = Grouping::of_statistic(word).ok()?;
    let [one, other] = grouping.sides() else { return None };
    let [one, other] = [one, other].map(|side| side[0].field());
    let is_input = one.to_string().starts_with("in_");
    (one.opposite() == other).then_some(if is_input { one } else { other })
}

impl FromStr for RateKeys {
    type Err = BadWord;

    fn from_str(text: &str) -> Result<RateKeys, BadWord> {
        let mut words = Vec::new();
        let mut keys = Vec::new();
        for word in text.split(',').map(str::trim) {
            let inward = inward_field(word);
            words.extend(inward.map(|field| (field, word.to_ascii_lowercase())));
            keys.push(inward.map_or_else(|| word.parse(), |field| Ok(Key::whole(field)))?);
        }
        let named = |&key: &Key| {
            let word = words.iter().find(|(field, _)| *field == key.field());
            (word.map_or_else(|| key.field().to_string(), |(_, word)| word.clone()), key)
        };
        let named = Grouping::by(keys).keys().iter().map(named).collect();
        Ok(RateKeys { named, is_two_sided: !words.is_empty(), speed: None })
    }
}
