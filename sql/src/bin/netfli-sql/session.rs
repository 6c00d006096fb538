//! Where statements run, and on which tables.

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use colstore::Size;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use netfli_sql::datafusion::arrow::array::timezone::Tz;
use netfli_sql::datafusion::dataframe::DataFrame;
use netfli_sql::datafusion::execution::memory_pool::FairSpillPool;
use netfli_sql::datafusion::execution::runtime_env::RuntimeEnvBuilder;
use netfli_sql::datafusion::logical_expr::LogicalPlan;
use netfli_sql::datafusion::prelude::{SessionConfig, SessionContext};
use netfli_sql::datafusion::sql::parser::Statement;
use netfli_sql::{Flows, Joins, register_functions};
use query::JoinFile;

#[cfg(feature = "cluster")]
use crate::cluster::Scheduler;
use crate::tables::Table;

#[derive(clap::Args)]
#[group(id = "session")]
pub(crate) struct Args {
    /// An archive, as a folder or an s3:// URL; may be repeated
    #[arg(short = 'r', value_name = "ARCHIVE", required_unless_present = "table")]
    read: Vec<OsString>,

    /// A CSV or Parquet file as one more table; may be repeated
    #[arg(long, value_name = "NAME=FILE")]
    table: Vec<Table>,

    /// Tags for addresses, as in `netfli query`: columns such as src_tag_site; may be repeated
    #[arg(long, value_name = "FILE", requires = "read")]
    tags: Vec<PathBuf>,

    /// Countries and AS numbers for addresses, from an MMDB file or Tor's geoip; may be repeated
    #[arg(short = 'G', long, value_name = "FILE", requires = "read")]
    geo: Vec<PathBuf>,

    /// A network file, as in `netfli query`: columns such as dst_customer and in_if_provider
    #[arg(long, value_name = "FILE", requires = "read")]
    network: Option<PathBuf>,

    /// Show and read times in this zone [default: the local one]
    #[arg(long, value_name = "ZONE", value_parser = zone, allow_hyphen_values = true)]
    tz: Option<String>,

    /// Run on the cluster of this scheduler, such as 127.0.0.1:50050
    #[cfg(feature = "cluster")]
    #[arg(long, value_name = "URL", conflicts_with = "memory")]
    cluster: Option<Scheduler>,

    /// Split the work into so many parts [default: one for each core; 16 on a cluster]
    #[arg(long, value_name = "N")]
    partitions: Option<NonZeroU16>,

    /// Past this much memory, sorts and groups go to temporary files
    #[arg(long, value_name = "SIZE", default_value = "4G")]
    memory: Size,
}

fn zone(name: &str) -> Result<String> {
    let usual = query::parse_zone(name).ok().and_then(|zone| Some(zone.iana_name()?.to_owned()));
    let name = usual.unwrap_or_else(|| name.to_owned());
    name.parse::<Tz>()
        .map_err(|_| anyhow!("expected a zone such as Europe/Zurich, UTC or +02:00"))?;
    Ok(name)
}

/// Arrow knows zones only by name, so one that has none is taken as its present offset.
fn local_zone() -> String {
    let local = TimeZone::system();
    let offset = || Timestamp::now().to_zoned(local.clone()).strftime("%:z").to_string();
    local.iana_name().and_then(|name| zone(name).ok()).unwrap_or_else(offset)
}

pub(crate) struct Session {
    context: SessionContext,
    archives: Vec<OsString>,
    joins: Joins,
    #[cfg(feature = "cluster")]
    cluster: Option<Scheduler>,
}

impl Args {
    pub(crate) async fn open(self) -> Result<Session> {
        let network = self.network.clone().map(JoinFile::Network);
        let joins =
            Joins::open(network.into_iter().chain(JoinFile::of_flags(&self.tags, &self.geo)))?;
        joins.warnings().iter().for_each(|warning| eprintln!("netfli-sql: {warning}"));
        let context = self.context()?;
        register_functions(&mut *context.state_ref().write())?;
        for table in self.table {
            if context.table_exist(&table.name)? || table.name == "flows" && !self.read.is_empty() {
                bail!("there are two tables called {}", table.name);
            }
            table.register(&context).await.with_context(|| table.path.display().to_string())?;
        }
        Ok(Session {
            context,
            archives: self.read,
            joins,
            #[cfg(feature = "cluster")]
            cluster: self.cluster,
        })
    }

    fn context(&self) -> Result<SessionContext> {
        #[cfg(feature = "cluster")]
        if let Some(scheduler) = &self.cluster {
            let config = self.configure(netfli_sql::cluster::session_config());
            return Ok(netfli_sql::cluster::connect(&scheduler.to_string(), config)?);
        }
        let config = self.configure(SessionConfig::new().with_information_schema(true));
        let pool = Arc::new(FairSpillPool::new(self.memory.0 as usize));
        let runtime = RuntimeEnvBuilder::new().with_memory_pool(pool).build_arc()?;
        Ok(SessionContext::new_with_config_rt(config, runtime))
    }

    fn configure(&self, mut config: SessionConfig) -> SessionConfig {
        config.options_mut().execution.time_zone = Some(self.tz.clone().unwrap_or_else(local_zone));
        match self.partitions {
            Some(partitions) => config.with_target_partitions(partitions.get().into()),
            None => config,
        }
    }
}

impl Session {
    /// The archives as they are now.
    pub(crate) fn snapshot(&self) -> Result<Option<Flows>> {
        let config = self.context.copied_config();
        let zone = config.options().execution.time_zone.as_deref().unwrap_or("UTC");
        let open = || Flows::open(&self.archives)?.with_joins(&self.joins)?.in_zone(zone);
        Ok((!self.archives.is_empty()).then(open).transpose()?)
    }

    /// Each statement has a snapshot of its own, which lasts as long as its plan. So a shell sees
    /// new flows, and keeps no files while it waits.
    pub(crate) async fn plan(&self, statement: Statement) -> Result<DataFrame> {
        #[cfg(feature = "cluster")]
        if let Some(scheduler) = &self.cluster {
            scheduler.check().await?;
        }
        if let Some(flows) = self.snapshot()? {
            flows.register(&self.context)?;
        }
        let state = self.context.state();
        let plan = state.statement_to_plan(statement).await?;
        if let LogicalPlan::Explain(explain) = &plan {
            // DataFusion would give a mistake as the last line of a plan, and succeed.
            state.optimize(&explain.plan)?;
        }
        Ok(self.context.execute_logical_plan(plan).await?)
    }

    /// Lets go of the last statement's snapshot.
    pub(crate) fn release(&self) -> Result<()> {
        if !self.archives.is_empty() {
            self.context.deregister_table("flows")?;
        }
        Ok(())
    }
}
