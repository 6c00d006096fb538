//! The tree of an archive: spans of days, partitions, and segments.

use std::sync::Arc;

use colstore::{Family, Partition, SegmentInfo, Snapshot, Span, Summary};
use flow::{Bounds, Field};

use crate::Error;
use crate::filter::{Nets, Node, Verdict};
use crate::plan::verdict;

/// Some flows of an archive. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct Portion {
    pub(super) archive: Arc<Snapshot>,
    level: PortionLevel,
}

#[derive(Clone)]
enum PortionLevel {
    Span(Arc<Span>),
    /// A list, and a position in it.
    Segment(Arc<Vec<SegmentInfo>>, usize),
}

impl Portion {
    /// The largest portions of an archive, in the order of its flows.
    pub(super) fn roots(archive: &Arc<Snapshot>) -> impl Iterator<Item = Portion> + '_ {
        archive.spans().into_iter().map(|span| Portion::of_span(archive, span))
    }

    fn of_span(archive: &Arc<Snapshot>, span: Span) -> Portion {
        Portion { archive: Arc::clone(archive), level: PortionLevel::Span(Arc::new(span)) }
    }

    pub(crate) fn segment(&self) -> Option<&SegmentInfo> {
        match &self.level {
            PortionLevel::Span(_) => None,
            PortionLevel::Segment(list, at) => Some(&list[*at]),
        }
    }

    /// The length of a span that has a summary.
    pub(crate) fn days(&self) -> Option<u64> {
        match &self.level {
            PortionLevel::Span(span) => span.days(),
            PortionLevel::Segment(..) => None,
        }
    }

    fn partitions(&self) -> &[Partition] {
        match &self.level {
            PortionLevel::Span(span) => &self.archive.partitions()[span.partitions()],
            PortionLevel::Segment(..) => &[],
        }
    }

    pub(crate) fn rows(&self) -> u64 {
        let of_span = || self.partitions().iter().map(Partition::rows).sum();
        self.segment().map_or_else(of_span, |info| info.rows() as u64)
    }

    pub(crate) fn bounds(&self, field: Field) -> Bounds {
        let each = self.partitions().iter().map(|partition| partition.bounds(field));
        self.segment()
            .map_or_else(|| each.fold(Bounds::default(), Bounds::union), |info| info.bounds(field))
    }

    /// Whether a flow may pass the filter, judging by the bounds.
    pub(crate) fn may_pass(&self, filter: &Node) -> Result<bool, Error> {
        Ok(verdict(filter, |field| self.bounds(field))? != Verdict::NoRow)
    }

    /// The filter without the predicates that the bounds decide.
    pub(crate) fn undecided(&self, filter: &Node) -> Result<Node, Error> {
        filter.without_decided(&|node| verdict(node, |field| self.bounds(field)))
    }

    /// The portions that it consists of. A segment has none.
    pub(crate) fn children(&self) -> Result<Vec<Portion>, Error> {
        let PortionLevel::Span(span) = &self.level else { return Ok(Vec::new()) };
        if span.days().is_some() {
            let children = span.children().iter();
            return Ok(children
                .map(|child| Portion::of_span(&self.archive, child.clone()))
                .collect());
        }
        let list = self.archive.segments_of(&self.partitions()[0])?;
        let segment = |at| Portion {
            archive: Arc::clone(&self.archive),
            level: PortionLevel::Segment(Arc::clone(&list), at),
        };
        Ok((0..list.len()).map(segment).collect())
    }

    /// Its summary. One that cannot be read counts as missing, since the flows still give the answer.
    /// `verify` reports it.
    pub(crate) fn summary(&self) -> Option<Summary> {
        match &self.level {
            PortionLevel::Span(span) => self.archive.summary_of_span(span).ok()?,
            PortionLevel::Segment(list, at) => self.archive.summary_of(&list[*at]).ok()?,
        }
    }

    /// An equivalent filter without the addresses that this portion is known to lack. `None` if that
    /// is not known, or would not help.
    pub(crate) fn without_lacking_addresses(&self, filter: &Node) -> Option<Node> {
        let summary =
            (self.days() == Some(1) && needs_an_address(filter)).then(|| self.summary())??;
        // `ip X` has the same list for both ends.
        let mut last: Option<(&Nets, Nets)> = None;
        Some(filter.with_networks(&mut |field, nets| {
            if !is_end(field) {
                return nets.clone();
            }
            if last.as_ref().is_none_or(|(asked, _)| asked.v4 != nets.v4 || asked.v6 != nets.v6) {
                last = held_networks(&summary, nets).map(|held| (nets, held));
            }
            last.as_ref().map_or(nets, |(_, held)| held).clone()
        }))
    }
}

fn is_end(field: Field) -> bool {
    matches!(field, Field::SRC_IP | Field::DST_IP)
}

/// Whether only flows from or to listed networks can pass.
fn needs_an_address(filter: &Node) -> bool {
    match filter {
        Node::And(nodes) => nodes.iter().any(needs_an_address),
        Node::Or(nodes) => nodes.iter().all(needs_an_address),
        Node::Nets(field, _) => is_end(*field),
        _ => false,
    }
}

pub(crate) fn held_networks(summary: &Summary, nets: &Nets) -> Option<Nets> {
    let v4: Vec<_> =
        nets.v4.spans().iter().map(|&(first, last)| (first.into(), last.into())).collect();
    let held_v4 = summary.held_ranges(Family::V4, &v4).ok()?;
    let held_v6 = summary.held_ranges(Family::V6, nets.v6.spans()).ok()?;
    let is_all = held_v4.len() == v4.len() && held_v6.len() == nets.v6.spans().len();
    Some(if is_all { nets.clone() } else { Nets::of_ranges(&held_v4, &held_v6) })
}
