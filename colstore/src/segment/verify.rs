//! Checking every byte of a segment.

use flow::{Bounds, Field};
use rayon::prelude::*;

use super::{MAGIC, Segment, footer, summary};
use crate::buffer::Buffer;
use crate::error::{Fault, ensure};
use crate::index::IndexFile;
use crate::{Error, index, wire};

impl Segment {
    /// Checks every checksum, decodes every block and index page, and compares the values with
    /// the bounds and sums that are recorded for them.
    pub fn verify(&self) -> Result<(), Error> {
        self.verify_layout().map_err(|fault| fault.at(&self.path))?;
        self.verify_synopses()?;
        self.lineage()?;
        self.verify_blocks()
    }

    /// Checks that the segment holds exactly these rows of `flows`, in this order.
    pub(crate) fn verify_equal(&self, flows: &Buffer, rows: &[u32]) -> Result<(), Error> {
        self.verify_layout().map_err(|fault| fault.at(&self.path))?;
        let fields: Vec<Field> = flows.fields().collect();
        rows.par_chunks(self.rows_per_block).enumerate().try_for_each(|(block, rows)| {
            let read = self.read_block(block)?;
            let mut written = flows.gather(&fields, rows);
            written.drop_unused_columns();
            let equal = written.columns().all(|(field, column)| read.column(field) == Some(column))
                && read.columns().all(|(field, column)| {
                    written.column(field).is_some() || column.absent.len() == column.len()
                });
            ensure(equal, "it does not read back as it was written")
                .map_err(|fault| fault.at(&self.path))
        })
    }

    /// Checks that the checksummed parts follow each other without a gap, so that every byte is
    /// covered.
    fn verify_layout(&self) -> Result<(), Fault> {
        let mut header = [0; wire::HEADER_LEN];
        self.read_at(0, &mut header)?;
        // The version was already checked in the footer, which has a checksum. So any mismatch here
        // is damage.
        wire::after_header(MAGIC, &header).map_err(|_| Fault::damaged("wrong header"))?;
        let mut end = header.len() as u64;
        for column in &self.columns {
            ensure(column.entry.offset == end, "a gap between columns")?;
            self.directory(column)?;
            end = column.entry.directory.end();
            if let Some(index) = column.entry.index {
                let within = |fault: Fault| fault.within(format_args!("index of {}", column.field));
                index::verify(self, end, index).map_err(within)?;
                end = index.end();
            }
        }
        for &(tag, extent) in &self.contents.sections {
            ensure(extent.offset == end, "a gap before a section")?;
            self.fetch(extent).map_err(|fault| fault.within(footer::name_of(tag)))?;
            end = extent.end();
        }
        ensure(self.footer.offset == end, "a gap before the footer")
    }

    fn verify_blocks(&self) -> Result<(), Error> {
        let agree = |field, found: Bounds, recorded: Bounds| {
            ensure(found == recorded, "values and bounds differ")
                .map_err(|fault| fault.within(field).at(&self.path))
        };
        let mut wholes = std::collections::BTreeMap::<_, Bounds>::new();
        for (block, flows) in self.batches().enumerate() {
            for (field, column) in flows?.columns() {
                let bounds = Bounds::of(column);
                let whole = wholes.entry(field).or_default();
                agree(field, bounds, self.block_bounds(block, field)?)?;
                let sum = self.block_sum(block, field)?;
                ensure(sum.is_none() || sum == summary(field, column), "values and sum differ")
                    .map_err(|fault| fault.within(field).at(&self.path))?;
                *whole = whole.union(bounds);
            }
        }
        wholes.into_iter().try_for_each(|(field, whole)| agree(field, whole, self.bounds(field)))
    }
}
