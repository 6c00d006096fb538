//! Archives in an object store that speaks S3's protocol.

mod read;
mod sync;

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, mpsc};
use std::time::Duration;
use std::{fmt, io};

use datafusion::error::{DataFusionError, Result};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::path::Path;
use object_store::{ClientConfigKey, ObjectStore, RetryConfig};
use serde::{Deserialize, Serialize};
pub use sync::{SyncOptions, Synced, sync};
use tokio::runtime::{self, Runtime};

use crate::external;

/// Without one of these, the client would ask a cloud's metadata address for credentials.
const CREDENTIALS: [Key; 6] = [
    Key::AccessKeyId,
    Key::WebIdentityTokenFile,
    Key::ContainerCredentialsRelativeUri,
    Key::ContainerCredentialsFullUri,
    Key::MetadataEndpoint,
    Key::SkipSignature,
];

/// The parts of `s3://BUCKET/PREFIX`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Location {
    bucket: String,
    prefix: String,
}

impl FromStr for Location {
    type Err = DataFusionError;

    fn from_str(url: &str) -> Result<Location> {
        let location = || {
            let rest = url.strip_prefix("s3://")?;
            let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
            let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
            let prefix = Path::parse(prefix).ok()?.into();
            (!bucket.is_empty() && bucket.chars().all(is_plain))
                .then(|| Location { bucket: bucket.into(), prefix })
        };
        location().ok_or_else(|| external(format!("{url}: not a URL such as s3://bucket/site")))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let slash = if self.prefix.is_empty() { "" } else { "/" };
        write!(f, "s3://{}{slash}{}", self.bucket, self.prefix)
    }
}

/// The objects under one prefix.
#[derive(Clone)]
pub(crate) struct Bucket {
    store: Arc<dyn ObjectStore>,
    location: Location,
    prefix: Path,
}

impl Bucket {
    /// Takes its settings from the environment. All plans share one client for each bucket.
    pub(crate) fn connect(location: &Location) -> Result<Bucket> {
        static CLIENTS: LazyLock<Mutex<HashMap<String, Arc<dyn ObjectStore>>>> =
            LazyLock::new(Mutex::default);
        let blame = |cause| external(format!("{location}: {cause}"));
        let mut clients = CLIENTS.lock().unwrap_or_else(PoisonError::into_inner);
        let store = match clients.get(&location.bucket) {
            Some(store) => Arc::clone(store),
            None => client(&location.bucket).map_err(blame)?,
        };
        clients.insert(location.bucket.clone(), Arc::clone(&store));
        let prefix = Path::parse(&location.prefix).map_err(|cause| blame(cause.into()))?;
        Ok(Bucket { store, location: location.clone(), prefix })
    }

    fn path(&self, name: &str) -> Path {
        self.prefix.clone().join(name)
    }

    /// The names and sizes of the objects.
    async fn sizes(&self) -> object_store::Result<HashMap<String, u64>> {
        let objects = self.store.list_with_delimiter(Some(&self.prefix)).await?.objects;
        Ok(objects
            .iter()
            .filter_map(|it| Some((it.location.filename()?.into(), it.size)))
            .collect())
    }
}

fn client(bucket: &str) -> Result<Arc<dyn ObjectStore>, query::Error> {
    let retry = RetryConfig {
        max_retries: 4,
        retry_timeout: Duration::from_secs(60),
        ..RetryConfig::default()
    };
    let mut builder = AmazonS3Builder::from_env().with_bucket_name(bucket).with_retry(retry);
    let is_set = |key| builder.get_config_value(key).is_some_and(|value| value != "false");
    if !CREDENTIALS.iter().any(is_set) {
        return Err("no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into());
    }
    let endpoint = builder.get_config_value(&Key::Endpoint);
    if let Some(endpoint) = endpoint {
        match url::Url::parse(&endpoint).as_ref().map(url::Url::scheme) {
            Ok("https") => {}
            Ok("http") => {
                builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), "true")
            }
            _ => return Err(format!("the endpoint {endpoint:?} is no http or https URL").into()),
        }
    }
    Ok(Arc::new(builder.build()?))
}

/// Waits for requests. They run on threads of their own, so any thread may wait, also the only
/// one of a caller's runtime.
fn wait<T: Send + 'static>(
    requests: impl Future<Output = object_store::Result<T>> + Send + 'static,
) -> io::Result<T> {
    static RUNTIME: LazyLock<io::Result<Runtime>> =
        LazyLock::new(|| runtime::Builder::new_multi_thread().enable_all().build());
    let (sender, outcome) = mpsc::channel();
    let runtime = RUNTIME.as_ref().map_err(io::Error::other)?;
    runtime.spawn(async move { sender.send(requests.await) });
    outcome.recv().map_err(io::Error::other)?.map_err(plainly)
}

/// The store's errors repeat their causes at every level; the innermost says what happened.
fn plainly(error: object_store::Error) -> io::Error {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |it| it.source());
    let cause = causes.last().map(ToString::to_string).unwrap_or_default();
    match error {
        NotFound { .. } => io::Error::new(io::ErrorKind::NotFound, "there is no such object"),
        PermissionDenied { .. } | Unauthenticated { .. } => {
            io::Error::new(io::ErrorKind::PermissionDenied, format!("the store refused: {cause}"))
        }
        _ => io::Error::other(format!("the request to the store failed: {cause}")),
    }
}
