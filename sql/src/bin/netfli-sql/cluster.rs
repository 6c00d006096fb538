//! `netfli-sql scheduler` and `netfli-sql executor`, which start Ballista's.

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fmt, io};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::{create_scheduler, start_grpc_service_with_listener};
use colstore::{Age, Size};
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use url::Url;

const SCHEDULER_PORT: u16 = 50050;

/// How often an executor says that it is alive, and the scheduler looks for those that have not.
const HEARTBEAT_SECONDS: u64 = 1;

/// How long a scheduler may take to say whether it is ready.
const ANSWER_TIME: Duration = Duration::from_secs(10);

/// How long an executor waits for a scheduler that is not up yet.
const START_TIME: Duration = Duration::from_secs(60);

/// Where a scheduler is reached.
#[derive(Clone)]
pub(crate) struct Scheduler {
    /// With brackets if it is an IPv6 address.
    host: String,
    port: u16,
}

impl FromStr for Scheduler {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Scheduler, Self::Err> {
        let plain =
            ["http://", "df://"].iter().find_map(|it| text.strip_prefix(it)).unwrap_or(text);
        // Under `http`, port 80 would read as no port.
        let url =
            Url::parse(&format!("df://{plain}")).ok().filter(|url| matches!(url.path(), "" | "/"));
        url.and_then(|url| {
            Some(Scheduler {
                host: url.host_str()?.into(),
                port: url.port().unwrap_or(SCHEDULER_PORT),
            })
        })
        .ok_or("expected a host and a port, such as http://127.0.0.1:50050")
    }
}

impl fmt::Display for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "http://{}:{}", self.host, self.port)
    }
}

impl Scheduler {
    /// Whether it has an executor. Fails if it cannot be asked.
    async fn is_ready(&self) -> Result<bool> {
        let ask = async {
            let mut stream = TcpStream::connect(format!("{}:{}", self.host, self.port)).await?;
            stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n").await?;
            let mut status = *b"HTTP/1.0 200";
            stream.read_exact(&mut status).await?;
            match status.last_chunk() {
                Some(b"200") => Ok(true),
                Some(b"503") => Ok(false),
                _ => Err(io::Error::other("something else answers there")),
            }
        };
        let answer = timeout(ANSWER_TIME, ask).await.unwrap_or_else(|late| Err(late.into()));
        answer.with_context(|| format!("{self}: the scheduler cannot be reached"))
    }

    /// Ballista would let a statement wait for good where there is no executor.
    pub(crate) async fn check(&self) -> Result<()> {
        ensure!(self.is_ready().await?, "{self}: the scheduler has no executor");
        Ok(())
    }
}

#[derive(clap::Args)]
struct Binding {
    /// Listen on this address. Whoever reaches it can run anything as this user
    #[arg(short = 'b', value_name = "ADDR", default_value = "127.0.0.1")]
    bind: IpAddr,

    /// The name or address under which the others reach this process [default: that of -b]
    #[arg(long, value_name = "HOST")]
    advertise: Option<String>,
}

fn in_url(address: IpAddr) -> String {
    if address.is_ipv6() { format!("[{address}]") } else { address.to_string() }
}

impl Binding {
    /// Starts the log, and gives the host that the others are told.
    fn announce(&self) -> Result<String> {
        env_logger::init_from_env(env_logger::Env::default().default_filter_or("warn"));
        let host = match &self.advertise {
            Some(host) => host.parse().map_or_else(|_| host.clone(), in_url),
            None if self.bind.is_unspecified() => bail!("-b {} needs --advertise HOST", self.bind),
            None => in_url(self.bind),
        };
        if !self.bind.is_loopback() {
            eprintln!(
                "warning: a cluster has no authentication and no encryption; keep it behind a firewall"
            );
        }
        Ok(host)
    }

    async fn listen(&self, port: u16) -> Result<TcpListener> {
        let address = SocketAddr::new(self.bind, port);
        TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))
    }
}

#[derive(clap::Args)]
pub(crate) struct SchedulerArgs {
    #[command(flatten)]
    binding: Binding,

    /// Listen on this port; 0 takes a free one
    #[arg(short = 'p', value_name = "PORT", default_value_t = SCHEDULER_PORT)]
    port: u16,

    /// Give up on a silent executor after this long, and on statements that have none left
    #[arg(long, value_name = "AGE", default_value = "30s")]
    patience: Age,
}

impl SchedulerArgs {
    pub(crate) async fn run(self) -> Result<()> {
        let (host, listener) = (self.binding.announce()?, self.binding.listen(self.port).await?);
        let (port, patience) =
            (listener.local_addr()?.port(), self.patience.0.as_secs().max(3 * HEARTBEAT_SECONDS));
        let config = SchedulerConfig {
            external_host: host.clone(),
            bind_host: in_url(self.binding.bind),
            bind_port: port,
            executor_timeout_seconds: patience,
            no_executors_grace_period_seconds: patience,
            expire_dead_executor_interval_seconds: HEARTBEAT_SECONDS,
            ..netfli_sql::cluster::scheduler_config()
        };
        let cluster = BallistaCluster::new_from_config(&config).await?;
        let scheduler =
            create_scheduler::<LogicalPlanNode, PhysicalPlanNode>(cluster, Arc::new(config))
                .await?;
        eprintln!("scheduling at {}", Scheduler { host, port });
        Ok(start_grpc_service_with_listener(listener, scheduler).await?)
    }
}

#[derive(clap::Args)]
pub(crate) struct ExecutorArgs {
    /// The scheduler to work for
    #[arg(long, value_name = "URL", default_value = "127.0.0.1:50050")]
    scheduler: Scheduler,

    #[command(flatten)]
    binding: Binding,

    /// Hand out results on this port; 0 takes a free one
    #[arg(short = 'p', value_name = "PORT", default_value_t = SCHEDULER_PORT + 1)]
    port: u16,

    /// Take tasks on this port; 0 takes a free one
    #[arg(long, value_name = "PORT", default_value_t = SCHEDULER_PORT + 2)]
    task_port: u16,

    /// Work on so many partitions at a time [default: one for each core]
    #[arg(long, value_name = "N")]
    cores: Option<NonZeroU16>,

    /// Past this much memory, sorts and groups go to files [default: most of the machine's]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,

    /// Keep those files, and the rows between stages, below this folder [default: $TMPDIR]
    #[arg(long, value_name = "FOLDER")]
    scratch: Option<PathBuf>,
}

impl ExecutorArgs {
    pub(crate) async fn run(self) -> Result<()> {
        let host = self.binding.announce()?;
        // Ballista deletes all folders in the one that it is given, so that must be its own.
        let parent = self.scratch.unwrap_or_else(std::env::temp_dir);
        let scratch = tempfile::Builder::new().prefix("netfli-sql-").tempdir_in(&parent);
        let scratch = scratch.map_err(|error| anyhow!("{}: {}", parent.display(), error.kind()))?;
        // Ballista binds these itself, and would tell a port in use only after it has registered.
        let listeners =
            (self.binding.listen(self.port).await?, self.binding.listen(self.task_port).await?);
        let started = Instant::now();
        while let Err(error) = self.scheduler.is_ready().await {
            if started.elapsed() > START_TIME {
                return Err(error);
            }
            sleep(Duration::from_millis(200)).await;
        }
        let usual = netfli_sql::cluster::executor_config()?;
        let config = ExecutorProcessConfig {
            bind_host: in_url(self.binding.bind),
            external_host: Some(host.clone()),
            port: listeners.0.local_addr()?.port(),
            grpc_port: listeners.1.local_addr()?.port(),
            scheduler_host: self.scheduler.host.clone(),
            scheduler_port: self.scheduler.port,
            scheduler_connect_timeout_seconds: 0,
            vcores: self.cores.map_or(usual.vcores, |cores| cores.get().into()),
            memory_pool_size: self.memory.map(|size| size.0),
            work_dir: Some(scratch.path().to_str().context("--scratch is not UTF-8")?.into()),
            executor_heartbeat_interval_seconds: HEARTBEAT_SECONDS,
            ..usual
        };
        drop(listeners);
        let (health, port) = (config.health.clone(), config.port);
        tokio::spawn(async move {
            while !health.is_ready() {
                sleep(Duration::from_millis(50)).await;
            }
            eprintln!("executing at {host}:{port} for {}", self.scheduler);
        });
        Ok(start_executor_process(Arc::new(config)).await?)
    }
}
