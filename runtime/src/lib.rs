//! The runtime of the kernels that pddc generates: `no_std`, and free of allocation.
//!
//! Modules made by `pdd_macros::circuit!` depend on this crate. A file written by `pddc -o` holds
//! its own copy of what it needs, and depends on nothing.
#![no_std]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod bode;
mod grid;
mod polar;
#[doc(hidden)]
pub mod rt;
mod traits;

pub use bode::Bode;
pub use grid::{linear_grid, log_grid};
pub use num_complex::Complex;
pub use polar::{db, phase, unwrapped_phase};
pub use traits::{Differentiable, Transfer};
