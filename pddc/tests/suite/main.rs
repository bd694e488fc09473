//! The `pddc` command, run as a user would run it.
#![cfg(feature = "cli")]

mod compile;
mod docs;
mod footprint;
mod formula;
mod sandbox;
mod sweep;
