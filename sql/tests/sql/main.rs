//! One program for all tests, since linking the engines takes longer than running them.

mod bucket;
mod cluster;
mod command;
mod desk;
mod pushdown;
mod s3;
mod table;
