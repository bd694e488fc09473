//! From the text of a SPICE netlist to the equations of a linear circuit.
//!
//! | Step | Takes | Gives |
//! |---|---|---|
//! | [`netlist::read`] | Text | A [`netlist::FlatNetlist`]: a [`Circuit`] of linear elements, and devices that are still devices |
//! | [`problem::pose`] | A linear [`Circuit`] | A [`problem::Problem`]: its ports and symbols, less what cannot matter |
//! | [`system::System::new`] | A problem | Its modified nodal equations, which [`system::Reference`] solves in extended precision |
//!
//! Linearisation lies between the first two, in `pddc-bias`. No program is started here.

pub mod arguments;
mod linear;
pub mod netlist;
mod posed;
pub mod problem;
pub mod system;

pub use linear::*;
