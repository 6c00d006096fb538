//! Flows as text, in one reader. [`syntax`] turns bytes into named cells, whatever they mean;
//! [`meaning`] gives each name a field, by tables; [`value`] reads a cell as people write it.

mod last_line;
mod meaning;
mod notes;
mod options;
mod problem;
#[cfg(feature = "arrow")]
mod rows;
mod stream;
mod syntax;
mod value;

use flow::delimited::{MAX_ROW, MAX_TITLE};

pub use self::last_line::LastLine;
pub use self::options::{BadSetting, Charset, DateOrder, DecimalMark, Mapping, TextOptions};
pub(crate) use self::problem::Problem;
#[cfg(feature = "arrow")]
pub(crate) use self::rows::Rows;
pub(crate) use self::stream::Text;

/// The most columns in a header or a record, and the most extra columns in a file.
const MAX_COLUMNS: usize = 1024;
/// The most objects within one another in a JSON record.
const MAX_DEPTH: usize = 16;
