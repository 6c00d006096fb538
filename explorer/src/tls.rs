//! TLS, with a certificate that is read again when its files change.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use query::FileStamp;
use rustls::ServerConfig;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use crate::Error;

type Stamps = [Option<FileStamp>; 2];

/// A chain of certificates and its private key, in two PEM files.
pub struct Certificate {
    /// The chain's file, and the key's.
    paths: [PathBuf; 2],
    latest: Mutex<(Stamps, Arc<ServerConfig>)>,
}

fn stamps_of(paths: &[PathBuf; 2]) -> Stamps {
    paths.each_ref().map(|path| FileStamp::of(path))
}

fn read([chain_path, key_path]: &[PathBuf; 2]) -> Result<Arc<ServerConfig>, Error> {
    let blame = |path: &Path, wanted: &str, error| {
        Error::of_file(path)(match error {
            pem::Error::Io(cause) => cause,
            _ => io::Error::other(format!("it holds no {wanted} in PEM")),
        })
    };
    let chain =
        CertificateDer::pem_file_iter(chain_path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let chain = chain
        .and_then(|chain| if chain.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(chain) });
    let chain = chain.map_err(|error| blame(chain_path, "certificate", error))?;
    let key = PrivateKeyDer::from_pem_file(key_path)
        .map_err(|error| blame(key_path, "private key", error))?;

    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but aws-lc takes minutes to build"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
    let misfit = |error| {
        io::Error::other(format!("it cannot be used with {}: {error}", chain_path.display()))
    };
    config.map(Arc::new).map_err(misfit).map_err(Error::of_file(key_path))
}

impl Certificate {
    /// Reads both files, and checks that they belong together.
    pub fn open(chain: PathBuf, key: PathBuf) -> Result<Certificate, Error> {
        let paths = [chain, key];
        Ok(Certificate { latest: Mutex::new((stamps_of(&paths), read(&paths)?)), paths })
    }

    /// For a new connection. While the files do not fit, as halfway through a renewal, the old pair stays.
    pub(crate) fn acceptor(&self, log: &dyn Fn(&str)) -> TlsAcceptor {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let stamps = stamps_of(&self.paths);
        if stamps != latest.0 {
            latest.0 = stamps;
            match read(&self.paths) {
                Ok(config) => {
                    latest.1 = config;
                    log(&format!("reloaded {}", self.paths[0].display()));
                }
                Err(error) => log(&format!("not reloaded, the old certificate stays: {error}")),
            }
        }
        TlsAcceptor::from(Arc::clone(&latest.1))
    }
}
