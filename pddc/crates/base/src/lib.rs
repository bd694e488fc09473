//! What every stage of pddc shares: diagnostics, typed indices, units, and numbers that are exact,
//! extended or seeded. Nothing here knows of circuits.

pub mod diagnostic;
pub mod eigenvalues;
pub mod extended;
pub mod function;
pub mod index;
pub mod lists;
pub mod modular;
pub mod random;
pub mod units;
