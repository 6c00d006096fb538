//! The archive, through its public interface.

mod archive;
mod crash;
