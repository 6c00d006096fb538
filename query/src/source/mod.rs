//! Where flows come from. The operators know nothing else of archives or files.

mod archive;
mod archive_set;
mod batches;
mod derived;
mod described;
mod shortcut;

use flow::{Bounds, Coded, Column, Field, RowSet};

pub use archive::ArchiveSource;
pub(crate) use archive::{
    HeavyKeys, LEDGER_LAG_MS, Ledger, LinkTraffic, Portion, RankedKind, SILENCE_MS, SumsWanted,
    held_networks,
};
pub(crate) use archive_set::ArchiveSet;
pub use archive_set::Position;
pub(crate) use batches::BatchBlock;
pub use batches::BatchSource;
pub(crate) use derived::DerivedBlock;
pub use shortcut::Shortcut;
pub(crate) use shortcut::Shortcuts;

use crate::{Error, Filter, Pass};

/// Whether so few of a block's `rows` are `left` that decoding only those is cheaper than any work
/// on the whole block.
pub(crate) fn is_sparse(left: usize, rows: usize) -> bool {
    left * 16 <= rows
}

/// Flows, in stripes that can be worked on in parallel.
pub trait Source {
    /// The next few stripes, in a fixed order, or `None` at the end. Flows that cannot pass
    /// `filter` may be left out.
    fn next_stripes(&mut self, filter: &Filter) -> Result<Option<Vec<Box<dyn Stripe>>>, Error>;

    /// A new source of the same flows from the start, if reading them again is cheap.
    fn again(&self) -> Option<Box<dyn Source>> {
        None
    }

    /// An upper bound on the number of flows. 0 if unknown.
    fn most_flows(&self) -> u64 {
        0
    }

    /// The bounds of a field over all flows, as far as they are known without reading any.
    fn bounds(&self, _field: Field) -> Bounds {
        Bounds::UNKNOWN
    }

    /// Asks the source to record in `pass` how it finds the flows and what it reads.
    fn explain_in(&mut self, _pass: &Pass) {}

    /// The source itself, if it reads archives. Their summaries can then be used.
    fn as_archives(&mut self) -> Option<&mut ArchiveSource> {
        None
    }
}

impl<S: Source + ?Sized> Source for Box<S> {
    fn next_stripes(&mut self, filter: &Filter) -> Result<Option<Vec<Box<dyn Stripe>>>, Error> {
        (**self).next_stripes(filter)
    }

    fn again(&self) -> Option<Box<dyn Source>> {
        (**self).again()
    }

    fn most_flows(&self) -> u64 {
        (**self).most_flows()
    }

    fn bounds(&self, field: Field) -> Bounds {
        (**self).bounds(field)
    }

    fn explain_in(&mut self, pass: &Pass) {
        (**self).explain_in(pass);
    }

    fn as_archives(&mut self) -> Option<&mut ArchiveSource> {
        (**self).as_archives()
    }
}

/// A few blocks: the work that one thread takes at a time.
pub trait Stripe: Send + Sync {
    /// Visits the blocks, in the same order every time.
    fn scan(&self, visit: &mut dyn FnMut(&mut dyn Block) -> Result<(), Error>)
    -> Result<(), Error>;

    /// A cheaper filter that is equivalent to the query's on this stripe, if there is one.
    fn filter(&self) -> Option<&Filter> {
        None
    }
}

/// The stored statistics of one field in one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    /// The least value. Unlike a bound, it occurs in a row.
    pub least: u64,
    /// The greatest value. Unlike a bound, it occurs in a row.
    pub greatest: u64,
    /// The sum of the values, if it is known. It saturates at 2^64 - 1.
    pub sum: Option<u64>,
}

/// A few thousand flows, whose columns are decoded only on request.
pub trait Block {
    /// How many flows it holds.
    fn rows(&self) -> usize;

    /// The fields that its flows may have.
    fn fields(&self) -> Vec<Field>;

    /// The rows that may pass the filter, and whether all of them are known to pass.
    fn candidates(&self) -> (RowSet, bool);

    /// The bounds of a field, as far as they are known without decoding.
    fn bounds(&self, field: Field) -> Result<Bounds, Error>;

    /// The summary of a field of integers, if one is kept and some row has a value.
    fn summary(&self, _field: Field) -> Result<Option<Summary>, Error> {
        Ok(None)
    }

    /// A field as its values and their places, if that is less work than [`Block::read`].
    fn coded(&mut self, _field: Field) -> Result<Option<Coded>, Error> {
        Ok(None)
    }

    /// Reads `fields[i]` into `out[i]`, replacing its contents. `rows` is an ascending list of the
    /// rows to read, or `None` for all rows.
    fn read(
        &mut self,
        fields: &[Field],
        rows: Option<&[u32]>,
        out: &mut [Column],
    ) -> Result<(), Error>;
}
