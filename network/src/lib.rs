//! What an operator knows of a network and its flows do not say: the names of routers and interfaces,
//! where the network ends, and whose addresses are whose. `docs/network.md` describes the file.
//!
//! ```
//! use network::{Announced, Boundary, Network};
//!
//! let network: Network = r#"
//!     [[router]]
//!     address = "192.0.2.1"
//!     name = "edge1"
//!
//!     [[pattern]]
//!     match = "^Transit: (.+)"
//!     boundary = "external"
//!     provider = "$1"
//! "#
//! .parse()?;
//!
//! let announced = Announced { name: Some("et-0/0/1"), description: Some("Transit: Example") };
//! let link = network.link(Some("192.0.2.1".parse()?), Some(4), announced, 0);
//! assert_eq!(link.label.as_deref(), Some("edge1:et-0/0/1"));
//! assert_eq!(link.boundary, Some(Boundary::External));
//! assert_eq!(link.provider.as_deref(), Some("Example"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod as_names;
mod crossing;
mod file;
mod link;
mod model;
mod routes;
mod values;

pub use as_names::read_as_names;
pub use crossing::{Crossing, Way};
pub use link::{Announced, Link};
pub use model::{Boundary, Customer, Interface, Network, Router};
pub use routes::read_routes;
pub use values::{quoted, speed_text};

/// A file that cannot be understood.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", .line.map(|line| format!("line {line}: ")).unwrap_or_default())]
#[non_exhaustive]
pub struct BadFile {
    /// The line of the fault, counted from 1, if it has one.
    pub line: Option<u64>,
    /// What is wrong.
    pub cause: String,
}

impl BadFile {
    fn new(line: Option<u64>, cause: impl ToString) -> BadFile {
        BadFile { line, cause: cause.to_string() }
    }
}
