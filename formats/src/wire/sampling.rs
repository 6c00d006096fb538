//! Every way of announcing a sampling rate, and which rate holds for a flow.
//!
//! A rate of 0 stands for "not known" throughout.

use flow::{Field, Value};

use super::assumption::{Assumption, Assumptions};
use super::elements::{self, Elements};
use super::facts::{Subject, View};
use super::output::Output;
use super::records::{Cell, Record, Records};

/// No router samples as seldom as this.
const HUGE_RATE: u32 = 1 << 24;
/// The least rate that is doubted in a flow record of MikroTik's layout. Just below it, 65,536 is as
/// likely as its reverse, 256.
const RARE_RATE: u32 = (1 << 16) + 1;

#[derive(Clone, Copy)]
enum Form {
    /// One packet in so many.
    Interval(Cell),
    /// The same in four bytes of element 34, which MikroTik's routers send in the wrong order. From
    /// this value on, it is taken for such a one if the right order gives a smaller rate.
    Reversible(Cell, u32),
    /// So many packets or microseconds are taken, then so many left.
    TakeAndSkip(Cell, Cell),
    /// So many packets out of so many.
    OutOf(Cell, Cell),
    Probability(Cell),
}

impl Form {
    fn rate(self, record: Record<'_>, assumptions: &mut Assumptions) -> u32 {
        let ratio = |all: u64, taken: u64| all.saturating_add(taken / 2).checked_div(taken);
        let rate = match self {
            Form::Interval(cell) => Some(record.int(cell)),
            Form::Reversible(cell, least_suspect) => {
                let sent = record.int(cell) as u32;
                let is_suspect = sent >= least_suspect && sent.swap_bytes() < sent.min(HUGE_RATE);
                let is_reversed = match is_suspect {
                    true => assumptions.holds(Assumption::LittleEndianRate, true),
                    false => assumptions.given(Assumption::LittleEndianRate) == Some(true),
                };
                Some(if is_reversed { sent.swap_bytes() } else { sent }.into())
            }
            Form::TakeAndSkip(take, skip) => {
                ratio(record.int(take).saturating_add(record.int(skip)), record.int(take))
            }
            Form::OutOf(size, population) => ratio(record.int(population), record.int(size)),
            Form::Probability(cell) => {
                let chance = match record.bytes(cell).len() {
                    4 => f32::from_bits(record.int(cell) as u32).into(),
                    _ => f64::from_bits(record.int(cell)),
                };
                (chance > 0.0 && chance <= 1.0).then(|| chance.recip().round() as u64)
            }
        };
        rate.and_then(|rate| rate.try_into().ok()).unwrap_or(0)
    }
}

/// The elements of a template that state a rate, best first.
pub(super) struct Stated(Vec<Form>);

impl Stated {
    pub(super) fn compile(elements: &mut Elements, is_in_flows: bool) -> Stated {
        let has_algorithm = elements.peek_element(elements::SAMPLING_ALGORITHM).is_some();
        let least_suspect = if is_in_flows && has_algorithm { RARE_RATE } else { HUGE_RATE };
        let reversible = elements.take_if(&[elements::SAMPLING_INTERVAL], |len| len == 4);
        let intervals = [elements.take(Field::SAMPLING), elements.take(Field::SAMPLING)];
        let mut take = |element| elements.take_number(element);
        let (interval, space) = (take(elements::PACKET_INTERVAL), take(elements::PACKET_SPACE));
        let random = take(elements::SAMPLE_SIZE).zip(take(elements::POPULATION));
        let timed = take(elements::TIME_INTERVAL).zip(take(elements::TIME_SPACE));
        let forms = [
            reversible.map(|(_, cell)| Form::Reversible(cell, least_suspect)),
            intervals[0].map(Form::Interval),
            intervals[1].map(Form::Interval),
            random.map(|(size, population)| Form::OutOf(size, population)),
            interval.zip(space).map(|(take, skip)| Form::TakeAndSkip(take, skip)),
            take(elements::PROBABILITY).map(Form::Probability),
            timed.map(|(take, skip)| Form::TakeAndSkip(take, skip)),
            // Without a space, exporters mean it as the older element 34.
            interval.filter(|_| space.is_none()).map(Form::Interval),
        ];
        Stated(forms.into_iter().flatten().collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn rate(&self, record: Record<'_>, assumptions: &mut Assumptions) -> u32 {
        self.0
            .iter()
            .map(|form| form.rate(record, assumptions))
            .find(|&rate| rate != 0)
            .unwrap_or(0)
    }
}

/// The rates of the flows of one set.
pub(super) enum Rates {
    Same(u32),
    Each(Vec<u32>),
}

impl Rates {
    pub(super) fn of(&self, row: usize) -> u32 {
        match self {
            Rates::Same(rate) => *rate,
            Rates::Each(rates) => rates[row],
        }
    }

    /// Writes the rates of so many rows, and returns the last that is known.
    pub(super) fn write(&self, rows: usize, out: &mut Output) -> Option<u32> {
        match self {
            Rates::Same(0) => None,
            &Rates::Same(rate) => {
                out.fill(Field::SAMPLING, rate.into(), rows);
                Some(rate)
            }
            Rates::Each(rates) => {
                let known = rates.iter().map(|&rate| (rate != 0).then_some(rate));
                let values = known.clone().map(|rate| Some(Value::Int(rate?.into())));
                out.extend(Field::SAMPLING, values);
                known.flatten().next_back()
            }
        }
    }
}

/// What in the flows of a template decides their rate.
pub(super) struct Sampling {
    stated: Stated,
    sampler: Option<Cell>,
    direction: Option<Cell>,
    in_if: Option<Cell>,
    out_if: Option<Cell>,
}

impl Sampling {
    pub(super) fn compile(elements: &mut Elements) -> Sampling {
        Sampling {
            stated: Stated::compile(elements, true),
            sampler: elements.peek(Field::SAMPLER_ID),
            direction: elements.peek(Field::DIRECTION),
            in_if: elements.peek(Field::IN_IF),
            out_if: elements.peek(Field::OUT_IF),
        }
    }

    pub(super) fn names_sampler(&self) -> bool {
        self.sampler.is_some()
    }

    /// The rate for flows that say nothing of sampling, from samplers that were announced.
    fn unnamed_rate(&self, facts: View<'_>, assumptions: &mut Assumptions) -> Option<u32> {
        let sole = facts.sole_sampler().filter(|_| self.sampler.is_none())?;
        assumptions.holds(Assumption::Sampled, !sole.is_named_by_others).then_some(sole.rate)
    }

    /// The most specific announcement holds: the record's, its sampler's, its interface's, its
    /// template's, the general one.
    pub(super) fn rates(
        &self,
        records: Records<'_>,
        template: u16,
        facts: View<'_>,
        assumptions: &mut Assumptions,
    ) -> Rates {
        let general = (facts.rate(Subject::TemplateRate(template)))
            .or_else(|| facts.rate(Subject::GeneralRate))
            .or_else(|| self.unnamed_rate(facts, assumptions))
            .unwrap_or(facts.header.rate);
        let by_interface = facts.has_interface_rates();
        if self.stated.is_empty() && self.sampler.is_none() && !by_interface {
            return Rates::Same(general);
        }
        let mut last = None;
        let rates = records.iter().map(|record| {
            let stated = self.stated.rate(record, assumptions);
            if stated != 0 {
                return stated;
            }
            let int = |cell: Option<Cell>| cell.map(|cell| record.int(cell));
            let side = || if int(self.direction) == Some(1) { self.out_if } else { self.in_if };
            let key = (int(self.sampler), by_interface.then(|| int(side())).flatten());
            last.take_if(|(known, _)| *known != key);
            let look_up = || {
                (key.0.and_then(|sampler| facts.rate(Subject::Sampler(sampler))))
                    .or_else(|| facts.rate(Subject::InterfaceRate(key.1?)))
                    .unwrap_or(general)
            };
            last.get_or_insert_with(|| (key, look_up())).1
        });
        let rates: Vec<u32> = rates.collect();
        match rates[..] {
            [first, ..] if rates.iter().all(|&rate| rate == first) => Rates::Same(first),
            _ => Rates::Each(rates),
        }
    }
}
