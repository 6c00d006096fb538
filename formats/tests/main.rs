//! The readers and writers, through their public interface.

#[cfg(feature = "arrow")]
mod columnar;
mod common;
mod files;
mod flow_tools;
mod nfcapd;
mod packets;
mod text;
mod wire;
mod wrappers;
mod write;
