//! Files as tables beside `flows`.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use netfli_sql::datafusion::catalog::MemTable;
use netfli_sql::datafusion::prelude::{ParquetReadOptions, SessionContext};
use url::Url;

use crate::csv_table;

const PARQUET_MAGIC: &[u8] = b"PAR1";

/// CSV is held in memory, and travels in the plan to a cluster.
const MAX_CSV_BYTES: u64 = 64 << 20;

#[derive(Clone)]
pub(crate) struct Table {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
}

impl FromStr for Table {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Table, Self::Err> {
        let is_name = |name: &str| {
            name.starts_with(|c: char| c.is_ascii_alphabetic())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let parts = text.split_once('=').filter(|&(name, path)| is_name(name) && !path.is_empty());
        let (name, path) =
            parts.ok_or("expected a plain name and a file, such as hosts=hosts.csv")?;
        Ok(Table { name: name.to_ascii_lowercase(), path: path.into() })
    }
}

impl Table {
    pub(crate) async fn register(&self, context: &SessionContext) -> Result<()> {
        let (mut file, mut bytes) =
            (File::open(&self.path)?.take(PARQUET_MAGIC.len() as u64), Vec::new());
        file.read_to_end(&mut bytes)?;
        if bytes == PARQUET_MAGIC {
            // As a URL, since DataFusion takes `*` and `[` in a path for a pattern.
            let url = Url::from_file_path(self.path.canonicalize()?)
                .map_err(|()| anyhow!("it has no URL"))?;
            let options = ParquetReadOptions::default().file_extension("");
            return Ok(context.register_parquet(&self.name, url, options).await?);
        }
        file.set_limit(MAX_CSV_BYTES);
        file.read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= MAX_CSV_BYTES,
            "CSV may have {} MiB; use Parquet",
            MAX_CSV_BYTES >> 20
        );
        let rows = csv_table::read(&flow::delimited::decode(&bytes))?;
        context.register_table(
            &self.name,
            Arc::new(MemTable::try_new(rows.schema(), vec![vec![rows]])?),
        )?;
        Ok(())
    }
}
