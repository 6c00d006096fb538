//! What the benchmarks share: flows, the papers' view of them, baselines, timing and reports.

mod attributes;
mod bitmaps;
mod blocks;
mod codecs;
mod dataset;
mod disk;
mod exit;
mod nfcapd;
mod order;
mod process;
mod report;
mod timing;

pub use attributes::{Attribute, Attributes};
pub use bitmaps::{Compax, Plwah, RowSet, Wah, WordAligned};
pub use blocks::{BLOCK_ROWS, Block, Selection};
pub use codecs::{BlockCodec, Lzo, codecs};
pub use dataset::{Dataset, Input, Synthetic};
pub use disk::{disk_bytes, evict};
pub use exit::exit_code;
pub use nfcapd::{write_nfcapd, write_spoofed_nfcapd};
pub use order::Order;
pub use process::{Netfli, Process, Run, Scratch, target_folder};
pub use report::{Chart, Output, Report, Table};
pub use timing::{best_of, best_within};
