//! The vocabulary that all of netfli shares: which [`Field`]s a flow can have, and the columnar
//! [`Batch`] in which flows travel. There is no I/O here.
//!
//! ```
//! use flow::{BatchBuilder, Field, Value};
//!
//! let mut flows = BatchBuilder::new();
//! flows.set(Field::DST_PORT, Value::Int(443));
//! flows.end_row();
//! flows.set(Field::PROTO, Value::Int(47));
//! flows.end_row();
//!
//! let batch = flows.finish();
//! assert_eq!(batch.get(Field::DST_PORT, 0), Some(Value::Int(443)));
//! assert_eq!(batch.get(Field::DST_PORT, 1), None); // Absent is not zero.
//! ```

mod addrs;
pub mod arrow;
mod batch;
mod blobs;
mod bounds;
mod builder;
mod coded;
pub mod codes;
mod column;
pub mod delimited;
mod field;
mod key_table;
mod name;
mod prefix;
pub mod proto;
mod row_set;
#[cfg(feature = "serde")]
mod serialize;
pub mod spell;
pub mod spread;
#[cfg(feature = "synthetic")]
pub mod synthetic;
mod table;
mod value;

pub use addrs::Addrs;
pub use batch::Batch;
pub use blobs::Blobs;
pub use bounds::{Bounds, min_max};
pub use builder::{BatchBuilder, Slot};
pub use coded::{Coded, Places};
pub use column::{Column, Data};
pub use field::{Field, Kind, UnknownField};
pub use key_table::KeyTable;
pub use prefix::{BadPrefix, Prefix};
pub use row_set::RowSet;
pub use value::{BadValue, Value};
