//! The socket and its connections. They are bounded in number and in time, since a collector in the
//! same process needs its file descriptors.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use axum::{Extension, Router};
use colstore::Storage;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use query::Searcher;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, oneshot};
use tokio::time::{sleep, timeout};

use crate::access::Peer;
use crate::{Config, Probe, api};

const MOST_CONNECTIONS: usize = 128;

/// For a request's line and headers, and so also for an idle connection.
const PATIENCE: Duration = Duration::from_secs(10);

/// A connection takes requests for so long. After the last, it has as long again to read.
const LIFETIME: Duration = Duration::from_secs(120);

/// Why a server could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Others than this machine could read the flows.
    #[error("{0} is not a loopback address, so it needs a token")]
    NeedsToken(SocketAddr),
    /// The token is too short, or cannot stand in a header.
    #[error("a token is 16 to 1,024 ASCII characters without spaces")]
    BadToken,
    /// The system refused the address, or a thread.
    #[error("cannot serve HTTP on {0}: {1}")]
    Io(SocketAddr, io::Error),
    /// A file of users, views or certificates, or the audit log, cannot be used.
    #[error("{}: {}", .0.display(), .1)]
    File(PathBuf, io::Error),
}

impl Error {
    pub(crate) fn of_file(path: &Path) -> impl Fn(io::Error) -> Error {
        move |cause| Error::File(path.to_owned(), cause)
    }
}

/// A socket on which nothing is answered yet.
pub struct Listener {
    socket: std::net::TcpListener,
    address: SocketAddr,
    config: Config,
    probe: Option<Arc<dyn Probe>>,
}

/// Answers on threads of its own. Dropping it cancels what they are working on, and ends them.
pub struct Server {
    address: SocketAddr,
    scheme: &'static str,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Listener {
    /// Takes the address. Port 0 takes a free one.
    pub fn bind(address: SocketAddr, config: Config) -> Result<Listener, Error> {
        if config.token.is_none()
            && config.users.is_none()
            && !address.ip().to_canonical().is_loopback()
        {
            return Err(Error::NeedsToken(address));
        }
        let bind = || {
            let socket = std::net::TcpListener::bind(address)?;
            socket.set_nonblocking(true)?;
            Ok(Listener { address: socket.local_addr()?, socket, config, probe: None })
        };
        bind().map_err(|error| Error::Io(address, error))
    }

    /// With `/metrics` and `/health` for the collector in this process.
    pub fn watching(self, probe: Arc<dyn Probe>) -> Listener {
        Listener { probe: Some(probe), ..self }
    }

    /// Starts to answer questions about the archive in `storage`.
    pub fn serve(self, storage: Arc<dyn Storage>) -> Result<Server, Error> {
        self.serve_from(Searcher::of_storages([storage]))
    }

    /// Starts to answer questions about a searcher's archives. The searcher is given the joins and
    /// the memory limit of the configuration, and holds no files between questions.
    pub fn serve_from(self, mut searcher: Searcher) -> Result<Server, Error> {
        let Listener { socket, address, config, probe } = self;
        searcher.release();
        let searcher = searcher.with_joins(config.joins.clone()).with_memory(config.memory);
        let start = || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            let socket = runtime.block_on(async { TcpListener::from_std(socket) })?;
            let routes = api::routes(api::App::new(searcher, config.clone())?, probe);
            let scheme = if config.certificate.is_some() { "https" } else { "http" };
            let (stop, stopped) = oneshot::channel();
            let run = move || {
                runtime.spawn(accept(socket, routes, config));
                let _ = runtime.block_on(stopped);
            };
            let thread = thread::Builder::new().name("http".to_owned()).spawn(run)?;
            Ok(Server { address, scheme, running: Some((stop, thread)) })
        };
        start().map_err(|error| Error::Io(address, error))
    }
}

impl Server {
    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The URL of its page.
    pub fn url(&self) -> String {
        format!("{}://{}/", self.scheme, self.address)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

async fn accept(socket: TcpListener, routes: Router, config: Config) {
    let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = Arc::clone(&room).acquire_owned().await {
        let Ok((stream, peer)) = socket.accept().await else {
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let routes = Router::new()
            .fallback_service(routes.clone())
            .layer(Extension(Peer(peer.ip().to_canonical())));
        let acceptor =
            config.certificate.as_ref().map(|certificate| certificate.acceptor(&*config.log));
        tokio::spawn(async move {
            match acceptor {
                None => converse(stream, routes, config.timeout).await,
                Some(acceptor) => {
                    if let Ok(Ok(stream)) = timeout(PATIENCE, acceptor.accept(stream)).await {
                        converse(stream, routes, config.timeout).await;
                    }
                }
            }
            drop(place);
        });
    }
}

/// A client that hangs up or dawdles is its own concern, so nothing is reported.
async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    routes: Router,
    longest_answer: Duration,
) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE);
    let service = TowerToHyperService::new(routes);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    if timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(LIFETIME.saturating_add(longest_answer), connection).await;
    }
}
