//! A template of flows, compiled into the steps that write its records into columns.

use flow::{Field, Kind, Value};

use super::assumption::Assumptions;
use super::counters::{Counters, OpenFlows, PostCounterVotes};
use super::elements::{self, COUNTERS, Elements, MPLS};
use super::facts::{LONGEST_NAME, View};
use super::output::{self, Output};
use super::packet::Link;
use super::records::{Cell, Record, Records};
use super::sampled::{self, Sampled};
use super::sampling::{Rates, Sampling};
use super::step::{Either, Port, Step};
use super::times::Times;
use super::{ExporterStats, Protocol};

/// A generous bound on the bytes that a row gets from its header, its times and its rate.
const COMMON_WIDTH: usize = 128;

pub(super) struct Plan {
    steps: Vec<Step>,
    times: Times,
    sampling: Sampling,
    counters: Counters,
    /// The names to look up, with the index of their interface.
    names: Vec<(Field, Cell)>,
    /// The exporter that a mediator names, in each family.
    origins: Vec<Cell>,
    has_domain: bool,
    frame: Option<Frame>,
    /// A bound on the bytes of one row, apart from those that are copied from the set.
    width: usize,
}

/// A sampled packet in each record, which gives the fields that the template lacks.
struct Frame {
    cell: Cell,
    link: Link,
    /// Element 408, which says what kind of frame it is.
    kind: Option<Cell>,
    size: Option<Cell>,
    fields: Vec<Field>,
}

impl Plan {
    pub(super) fn compile(mut elements: Elements) -> Plan {
        let elements = &mut elements;
        let frame = Frame::compile(elements);
        let names = [
            (Field::IN_IF_NAME, Field::IN_IF),
            (Field::OUT_IF_NAME, Field::OUT_IF),
            (Field::IN_IF_DESCRIPTION, Field::IN_IF),
            (Field::OUT_IF_DESCRIPTION, Field::OUT_IF),
        ];
        let mut plan = Plan {
            steps: Vec::new(),
            // Before the times are taken, as a flow's start is part of its identity.
            counters: Counters::compile(elements),
            times: Times::compile(elements),
            sampling: Sampling::compile(elements),
            names: (names.into_iter().filter(|(name, _)| elements.peek(*name).is_none()))
                .filter_map(|(name, index)| Some((name, elements.peek(index)?)))
                .collect(),
            origins: std::iter::from_fn(|| elements.take(Field::EXPORTER)).collect(),
            has_domain: elements.peek(Field::OBSERVATION_DOMAIN).is_some(),
            width: COMMON_WIDTH + frame.as_ref().map_or(0, |frame| 16 * frame.fields.len()),
            frame,
        };
        let mut rest = plan.special_steps(elements);
        rest.retain(|field| field.kind() != Kind::Time && *field != Field::SAMPLING);
        for field in rest {
            plan.steps.extend(elements.take(field).map(|cell| Step::Copy(field, cell)));
        }
        let unnamed = std::mem::replace(elements, Elements::new(&[])).unnamed();
        plan.steps.extend(unnamed.map(|(field, cell)| Step::Unnamed(field, cell)));
        plan.steps.shrink_to_fit();
        plan.width += plan.steps.iter().map(width).sum::<usize>();
        plan.width += plan.counters.fields().map(output::width).sum::<usize>();
        plan
    }

    /// Adds the steps that are more than a copy, and returns the fields that they leave open.
    fn special_steps(&mut self, elements: &mut Elements) -> Vec<Field> {
        let mut done = vec![Field::IN_ACL, Field::OUT_ACL, Field::SRC_PORT, Field::DST_PORT];
        done.extend(self.counters.fields());
        for ends in [
            &[Field::SRC_IP, Field::DST_IP][..],
            &[Field::NAT_SRC_IP, Field::NAT_DST_IP],
            &[Field::NEXT_HOP],
            &[Field::BGP_NEXT_HOP],
        ] {
            self.steps.extend(addresses(ends, elements));
            done.extend(ends);
        }
        self.steps.extend(port(Field::SRC_PORT, elements));
        self.steps.extend(port(Field::DST_PORT, elements));

        let entry = |(depth, (label, _)): (usize, (Field, Field))| {
            done.push(label);
            Some((depth, elements.take_if(label.elements(), |len| len == 3)?.1))
        };
        let stack: Vec<_> = MPLS.into_iter().enumerate().filter_map(entry).collect();
        self.steps.extend((!stack.is_empty()).then_some(Step::Mpls(stack)));

        // Cisco's firewalls send the three ids of an access list entry as one element.
        for ids in [
            [Field::IN_ACL, Field::IN_ACE, Field::IN_EXT_ACE],
            [Field::OUT_ACL, Field::OUT_ACE, Field::OUT_EXT_ACE],
        ] {
            if let Some((_, Cell { at, .. })) = elements.take_if(ids[0].elements(), |len| len == 12)
            {
                let cells = (at..).step_by(4).map(|at| Cell { at, len: 4 });
                self.steps.extend(ids.into_iter().zip(cells).map(|(id, at)| Step::Copy(id, at)));
            }
        }
        if elements.peek(Field::PORT_BLOCK_END).is_none()
            && let Some(first) = elements.peek(Field::PORT_BLOCK_START)
            && let Some(size) = elements.peek(Field::PORT_BLOCK_SIZE)
        {
            self.steps.push(Step::BlockEnd(first, size, elements.peek(Field::PORT_BLOCK_STEP)));
        }
        Field::named().filter(|field| !done.contains(field)).collect()
    }

    /// About how much memory the plan takes.
    pub(super) fn weight(&self) -> usize {
        // What the small vectors and boxes hold has a bound, which the constant covers.
        size_of::<Plan>() + size_of_val(&self.steps[..]) + 1024
    }

    pub(super) fn names_sampler(&self) -> bool {
        self.sampling.names_sampler()
    }

    /// A bound on the bytes that one row adds to a batch, apart from those copied from the set.
    pub(super) fn width(&self, facts: View<'_>) -> usize {
        let kinds = [Field::IN_IF_NAME, Field::IN_IF_DESCRIPTION].into_iter();
        self.width + kinds.filter(|&kind| facts.has_names(kind)).count() * 2 * (8 + LONGEST_NAME)
    }

    /// Writes whole rows. Nothing in here can fail, so no row is ever left half written.
    pub(super) fn run(&self, records: Records<'_>, run: Run<'_>, out: &mut Output) {
        let Run { template, facts, forced_rate, stats, assumptions, votes, open_flows } = run;
        let (header, rows) = (facts.header, records.len());
        if rows == 0 {
            return;
        }
        for step in &self.steps {
            stats.values_dropped += step.run(records, header, out) as u64;
        }
        let init_ms = if header.uptime.is_none() { facts.init_ms() } else { None };
        stats.dated_by_export += self.times.write(records, header, init_ms, out);

        let span = |record: Record<'_>| self.times.span(record, header, init_ms);
        let end_ms = |record: Record<'_>| span(record).1;
        let earlier =
            self.counters.earlier_reports(records, header, end_ms, open_flows, assumptions);
        if !earlier.is_empty() {
            // What a report adds to the last one has passed since that one's end.
            let starts = records.iter().zip(&earlier).map(|(record, earlier)| {
                earlier.map_or_else(|| span(record).0, |report| report.end_ms)
            });
            out.ints(Field::START_MS).extend(starts);
        }

        let rates = match forced_rate {
            Some(rate) => Rates::Same(rate),
            None => self.sampling.rates(records, template, facts, assumptions),
        };
        stats.sampling = rates.write(rows, out).or(stats.sampling);
        let are_repeated = self.counters.are_repeated(records, votes, assumptions);
        self.counters.write(records, &rates, &earlier, are_repeated, out);
        if are_repeated {
            self.counters.write_differing(records, header, out);
        }
        if let Some(frame) = &self.frame {
            frame.write(records, &rates, out);
        }
        for &(field, index) in self.names.iter().filter(|&&(field, _)| facts.has_names(field)) {
            out.extend(
                field,
                records.iter().map(|r| facts.name(field, r.int(index)).map(Value::Bytes)),
            );
        }

        if self.origins.is_empty() {
            out.fill_exporter(header, rows);
        } else {
            let exporters = records.iter().map(|record| {
                let named = self.origins.iter().filter_map(|&cell| record.address(cell));
                named.chain([header.exporter]).find(|ip| !ip.is_unspecified()).map(Value::Addr)
            });
            out.extend(Field::EXPORTER, exporters);
        }
        let domain = u64::from(header.scope.domain);
        if header.scope.protocol == Protocol::Netflow5 {
            out.fill(Field::ENGINE_TYPE, domain >> 8, rows);
            out.fill(Field::ENGINE_ID, domain & 0xff, rows);
        } else if !self.has_domain {
            out.fill(Field::OBSERVATION_DOMAIN, domain, rows);
        }
        out.end_rows(header, rows);
        stats.flows += rows as u64;
    }
}

/// What a plan needs beside its records.
pub(super) struct Run<'a> {
    pub(super) template: u16,
    pub(super) facts: View<'a>,
    pub(super) forced_rate: Option<u32>,
    pub(super) stats: &'a mut ExporterStats,
    pub(super) assumptions: &'a mut Assumptions,
    pub(super) votes: &'a mut PostCounterVotes,
    pub(super) open_flows: &'a mut OpenFlows,
}

fn width(step: &Step) -> usize {
    match step {
        Step::Copy(field, _) | Step::Unnamed(field, _) => output::width(*field),
        Step::Either(either) => output::width(either.field) + output::width(either.spill),
        Step::Mpls(stack) => 16 * stack.len() + 8,
        Step::Port(_) | Step::BlockEnd(..) => 8,
    }
}

/// The steps for addresses that are of one family in any one flow.
fn addresses(ends: &[Field], elements: &mut Elements) -> Vec<Step> {
    let take = |field: &Field| {
        let v4 = elements.take_if(field.elements(), |len| len == 4).map(|(_, cell)| cell);
        (*field, v4, elements.take_if(field.elements(), |len| matches!(len, 16 | u16::MAX)))
    };
    let found: Vec<_> = ends.iter().map(take).collect();
    let step = |(&(field, v4, v6), &(_, other_v4, other_v6))| match (v4, v6) {
        (Some(v4), Some(((enterprise, id), v6))) => Some(Step::Either(Box::new(Either {
            field,
            v4: [v4, Option::unwrap_or(other_v4, v4)],
            v6: [v6, Option::map_or(other_v6, v6, |(_, cell)| cell)],
            spill: Field::element(enterprise, id),
        }))),
        (Some(cell), None) | (None, Some((_, cell))) => Some(Step::Copy(field, cell)),
        (None, None) => None,
    };
    found.iter().zip(found.iter().rev()).filter_map(step).collect()
}

fn port(field: Field, elements: &mut Elements) -> Option<Step> {
    // The element for any protocol, or else those for TCP and for UDP.
    let (&general, specific) = field.elements().split_first()?;
    let cells: Vec<Cell> = match elements.take_number(general) {
        Some(cell) => vec![cell],
        None => specific.iter().filter_map(|&element| elements.take_number(element)).collect(),
    };
    let parts = elements::ICMP.into_iter().filter(|_| field == Field::DST_PORT);
    let icmp: Vec<_> =
        parts.filter_map(|(part, shift)| Some((elements.take_number(part)?, shift))).collect();
    match (&cells[..], &icmp[..]) {
        ([], []) => None,
        (&[cell], []) => Some(Step::Copy(field, cell)),
        _ => {
            let proto = elements.peek(Field::PROTO);
            let has_own_type = icmp.iter().any(|&(_, shift)| shift > 0);
            Some(Step::Port(Box::new(Port { field, cells, proto, icmp, has_own_type })))
        }
    }
}

impl Frame {
    fn compile(elements: &Elements) -> Option<Frame> {
        let (cell, link) = (elements.peek(Field::FRAME).map(|cell| (cell, Link::Ethernet)))
            .or_else(|| Some((elements.peek_element(elements::IP_SECTION)?, Link::Ip)))?;
        let is_sent = |field: Field| {
            let counter = COUNTERS.iter().find(|(_, scaled)| *scaled == field).map(|pair| pair.0);
            let entry = MPLS.iter().find(|(_, class)| *class == field).map(|pair| pair.0);
            elements.peek(counter.or(entry).unwrap_or(field)).is_some()
        };
        let fields = sampled::packet_fields().filter(|&field| !is_sent(field)).collect();
        let kind = elements.peek(Field::FRAME_TYPE).filter(|_| matches!(link, Link::Ethernet));
        Some(Frame { cell, link, kind, size: elements.peek(Field::FRAME_SIZE), fields })
    }

    fn write(&self, records: Records<'_>, rates: &Rates, out: &mut Output) {
        let mut flows = Sampled::default();
        for (row, record) in records.iter().enumerate() {
            // The registry has a bit for Ethernet and one for 802.11. Some exporters leave both out.
            let link = match self.kind.map(|cell| record.int(cell)) {
                None | Some(0 | 1) => Some(self.link),
                Some(2) => Some(Link::Wireless),
                Some(_) => None,
            };
            let ip_length = link.and_then(|link| flows.read_packet(link, record.bytes(self.cell)));
            flows.count(self.size.map(|cell| record.int(cell)).or(ip_length), rates.of(row));
            flows.end_row();
        }
        flows.write(|field| self.fields.contains(&field), out);
    }
}
