//! A real S3 server on loopback, which can be made to refuse or to hold requests.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, header};
use hyper_util::rt::TokioIo;
use s3s::auth::SimpleAuth;
use s3s::service::{S3Service, S3ServiceBuilder};
use s3s::{Body, HttpError};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::desk::{Desk, PATIENCE};

#[derive(Default)]
pub(crate) struct State {
    /// The names of the objects that were put, in order.
    pub(crate) puts: Vec<String>,
    /// Once so many segments are among them, no more are taken.
    pub(crate) most_segments: Option<usize>,
    /// The bytes of segments that were sent.
    pub(crate) sent: u64,
    /// Whether reads of segments wait.
    pub(crate) holds: bool,
    /// How many have had to.
    pub(crate) held: usize,
}

pub(crate) struct S3 {
    state: Arc<Mutex<State>>,
    /// The folder of the bucket `flows`.
    pub(crate) bucket: PathBuf,
    _threads: Runtime,
}

impl S3 {
    /// Gives the desk its endpoint and credentials.
    pub(crate) fn start(desk: &mut Desk) -> S3 {
        let (threads, bucket) = (Runtime::new().unwrap(), desk.path("s3/flows"));
        std::fs::create_dir_all(&bucket).unwrap();
        let mut service = S3ServiceBuilder::new(s3s_fs::FileSystem::new(desk.path("s3")).unwrap());
        service.set_auth(SimpleAuth::from_single("test-key", "test-secret"));
        let (service, state) = (service.build(), Arc::<Mutex<State>>::default());
        let listener = threads.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        desk.environment.extend([
            ("AWS_ENDPOINT", format!("http://{}", listener.local_addr().unwrap())),
            ("AWS_ACCESS_KEY_ID", "test-key".into()),
            ("AWS_SECRET_ACCESS_KEY", "test-secret".into()),
        ]);
        let shared = Arc::clone(&state);
        threads.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let (service, state) = (service.clone(), Arc::clone(&shared));
                let answer = service_fn(move |it| answer(service.clone(), Arc::clone(&state), it));
                tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(socket), answer));
            }
        });
        S3 { state, bucket, _threads: threads }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    #[cfg_attr(not(feature = "cluster"), expect(dead_code, reason = "only a cluster waits"))]
    pub(crate) fn wait_until_held(&self, reads: usize) {
        let began = Instant::now();
        while self.state().held < reads {
            assert!(began.elapsed() < PATIENCE, "too few reads came");
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

async fn answer(
    service: S3Service,
    state: Arc<Mutex<State>>,
    request: Request<Incoming>,
) -> Result<Response<Body>, HttpError> {
    let state = || state.lock().unwrap();
    let name = request.uri().path().rsplit('/').next().unwrap().to_owned();
    let reads_segment = request.method() == Method::GET && name.ends_with(".segment");
    if request.method() == Method::PUT {
        let mut state = state();
        let segments = state.puts.iter().filter(|it| it.ends_with(".segment")).count();
        if state.most_segments.is_some_and(|most| segments >= most) {
            return Ok(Response::builder()
                .status(403)
                .body(Body::from("no room".to_owned()))
                .unwrap());
        }
        state.puts.push(name);
    }
    if reads_segment && state().holds {
        state().held += 1;
        while state().holds {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }
    let response = service.call(request.map(Body::from)).await?;
    if let Some(length) = response.headers().get(header::CONTENT_LENGTH).filter(|_| reads_segment) {
        state().sent += length.to_str().unwrap().parse::<u64>().unwrap();
    }
    Ok(response)
}
