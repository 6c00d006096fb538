//! The real binary as a collector, on loopback addresses and free ports.

mod accidents;
mod alerts;
mod billing;
mod durability;
mod forwarding;
mod housekeeping;
mod messages;
mod monitoring;
mod pitfalls;
mod replay;
mod running;
mod settings;
mod softflowd;
mod transports;
