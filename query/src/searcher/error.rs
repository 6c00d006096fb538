//! Why a searcher gave no answer.

use flow::Field;

use crate::{BadJoinFile, BadWord, Cancelled, Error, FilterError, OverLimit, SpillError};

/// Why a [`Searcher`](crate::Searcher) gave no answer. It never gives a partial one.
///
/// The errors of parsing a question's parts convert into it, so that `?` works on them too.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SearchError {
    /// An archive cannot be read: it is missing, damaged or of a newer format.
    #[error(transparent)]
    Archive(#[from] colstore::Error),
    /// A filter cannot be understood.
    #[error(transparent)]
    Filter(#[from] FilterError),
    /// A key, an order, a field or a time window cannot be understood.
    #[error(transparent)]
    Word(#[from] BadWord),
    /// A file of tags or locations cannot be read.
    #[error(transparent)]
    JoinFile(#[from] BadJoinFile),
    /// The question names a tag, a location or an extra column that no join and no archive has.
    /// Treating it as absent would make a typing error look like an empty answer.
    #[error("no join and no archive has the field {field}")]
    #[non_exhaustive]
    MissingField {
        /// The field.
        field: Field,
        /// The tags or the extra columns that there are, if `field` is a tag or an extra column.
        alternatives: Vec<Field>,
    },
    /// A [restricted](crate::Searcher::restricted_to) searcher is asked about the archives as a whole.
    #[error("this is about all flows, and only some of them may be seen")]
    Restricted,
    /// The searcher cannot do this with its kind of source, or with this question.
    #[error("{0}")]
    Unsupported(&'static str),
    /// Rates are asked for a time that has no length, or for that of flows of which there are none.
    #[error("there is no time to show: the window is empty, or there is none and no flow")]
    EmptyWindow,
    /// The time that is asked for has more buckets than an answer may have.
    #[error("the time asked for has {buckets} buckets, and an answer has at most {most}")]
    #[non_exhaustive]
    TooManyBuckets {
        /// How many there would be.
        buckets: u64,
        /// The limit.
        most: u64,
    },
    /// An answer that has to be held whole does not fit in the searcher's memory limit.
    #[error(transparent)]
    OverLimit(#[from] OverLimit),
    /// The temporary file for groups and sorted flows cannot be written or read.
    #[error(transparent)]
    Spill(#[from] SpillError),
    /// The searcher's cancel flag was set.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    /// The error of a caller's own source or callback, or of a look-up in a damaged MMDB file.
    #[error(transparent)]
    Other(Error),
}

/// Recovers the type of an error that a [`Query`](crate::Query) has boxed.
impl From<Error> for SearchError {
    fn from(error: Error) -> SearchError {
        fn unbox<E>(error: Error) -> Result<SearchError, Error>
        where
            E: std::error::Error + Into<SearchError> + 'static,
        {
            error.downcast::<E>().map(|typed| (*typed).into())
        }
        unbox::<SearchError>(error)
            .or_else(unbox::<colstore::Error>)
            .or_else(unbox::<OverLimit>)
            .or_else(unbox::<SpillError>)
            .or_else(unbox::<Cancelled>)
            .unwrap_or_else(SearchError::Other)
    }
}
