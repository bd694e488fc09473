//! Has ngspice fill the tables of a netlist's devices.
//!
//! | Step | Module | Gives |
//! |---|---|---|
//! | Visit | `refine`, `sites`, `extremes` | The voltages that designs within the ranges reach |
//! | Probe | `probe` | Where each axis needs its knots |
//! | Fill | `fill`, `cross`, `sampler`, `compress` | A table, to some accuracy |
//! | Guard | `refine` | The error against ngspice, and finer tables until it is small enough |

mod compress;
mod cross;
mod extremes;
mod fill;
mod probe;
mod refine;
mod sampler;
mod sites;
mod workers;

pub use refine::Tabulation;
pub use sites::measure_nominal;
