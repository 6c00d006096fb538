//! The trait that the reader of each format implements.

use flow::Batch;

use crate::error::Cause;
use crate::{Format, LastLine};

/// Reads the flows of one open file, batch by batch.
pub(crate) trait Decoder: Send {
    fn format(&self) -> Format;

    /// The next flows, at least one, or `None` at the end. Not called again after an error.
    fn next_batch(&mut self) -> Result<Option<Batch>, Cause>;

    /// What was passed over.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    fn last_line(&self) -> LastLine {
        LastLine::Whole
    }
}
