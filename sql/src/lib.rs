//! SQL on netfli's archives: the DataFusion table [`Flows`], with the functions that go with it.
//!
//! ```
//! use netfli_sql::{Flows, datafusion::prelude::SessionContext};
//!
//! # let folder = tempfile::tempdir()?;
//! # let archive = folder.path();
//! # colstore::Writer::open(colstore::Disk::create(archive)?, Default::default())?.finish()?;
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let context = SessionContext::new();
//! Flows::open([archive])?.register(&context)?;
//! context.sql("select count(*) from flows where dst_port = 22").await?.show().await?;
//! # Ok::<(), netfli_sql::datafusion::error::DataFusionError>(())
//! # })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An archive is a folder or an `s3://` URL, to which [`sync`] copies one. The module `cluster`,
//! of the default feature of that name, runs the same statements on Ballista.
//! `docs/sql.md` lists the columns and functions.

mod arrays;
mod bucket;
#[cfg(feature = "cluster")]
pub mod cluster;
mod columns;
mod functions;
mod grouping;
mod joins;
mod literals;
mod place;
mod pushdown;
mod reader;
mod scan;
mod statistics;
mod table;

pub use bucket::{SyncOptions, Synced, sync};
pub use columns::address_column;
/// The version that [`Flows`] is a table of.
pub use datafusion;
pub use functions::register_functions;
pub use joins::Joins;
pub use table::Flows;

use datafusion::error::DataFusionError;

fn external(error: impl Into<query::Error>) -> DataFusionError {
    DataFusionError::External(error.into())
}

/// A searcher's error. That of an archive keeps its own type, so that callers can downcast to it.
fn failed(error: query::SearchError) -> DataFusionError {
    match error {
        query::SearchError::Archive(error) => external(error),
        query::SearchError::Other(error) => external(error),
        error => external(error),
    }
}
