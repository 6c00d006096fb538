//! Bitmaps and indexes, against the paper and against plain sets.

mod algebra;
mod common;
mod index;
mod paper;
