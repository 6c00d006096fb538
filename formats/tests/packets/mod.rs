//! Packets to flows, from captures that the tests build themselves.

mod containers;
mod fragments;
mod headers;
mod readings;
mod timeouts;
mod tshark;
mod writer;

use crate::common::*;
use flow::Field;
use formats::{Format, Metering, Pcap, ReadOptions};
use writer::*;

const NONE: [&str; 0] = [];

#[track_caller]
fn read(capture: &[u8]) -> Outcome {
    Outcome::read(capture, &ReadOptions::default()).unwrap()
}

#[track_caller]
fn metered(capture: &[u8], metering: Metering) -> Outcome {
    let mut options = ReadOptions::default();
    options.metering = metering;
    Outcome::read(capture, &options).unwrap()
}
