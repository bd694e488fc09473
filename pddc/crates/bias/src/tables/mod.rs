//! Tables that stand in for the laws of field-effect transistors, which ngspice fills.
//!
//! | Step | Module | Gives |
//! |---|---|---|
//! | Group | `group` | The devices that share a table, its geometry, and where its bins meet |
//! | Visit | `tabulate` | The voltages that designs within the ranges reach |
//! | Fill | `probe`, `fill`, `cross`, `sampler`, `spline`, `compress` | A [`Table`] of each `quantity`, to some accuracy |
//! | Guard | `tabulate` | The error against ngspice, and finer tables until it is small enough |
//! | Keep | `store` | Bytes for the simulator's cache |

mod compress;
mod cross;
mod fill;
mod group;
mod probe;
pub(crate) mod quantity;
mod sampler;
mod spline;
mod store;
mod table;
mod tabulate;
mod workers;

pub(crate) use group::{Group, can_be_tabled};
pub use spline::Spline;
pub use table::Table;
pub(crate) use tabulate::{Tabulation, measure_nominal};

use std::sync::Arc;

/// The tables of a netlist.
#[derive(Clone, Default)]
pub(crate) struct Tables {
    pub groups: Vec<Group>,
    pub filled: Arc<Filled>,
}

/// What ngspice's work comes to. Each list is by group.
#[derive(Clone, Debug, Default)]
pub struct Filled {
    pub tables: Vec<Table>,
    /// By member and then by quantity: what makes the table exact at the nominal design.
    pub offsets: Vec<Vec<Vec<f64>>>,
    pub flicker_exponents: Vec<f64>,
    pub accuracy: Accuracy,
}

/// How the response through the tables compares with ngspice's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    pub designs: usize,
    /// Those of them that left the tables.
    pub lost: usize,
    /// Both are relative errors.
    pub worst: f64,
    pub tolerance: f64,
}

impl Tables {
    /// The index of a device's group, and its own among the members.
    pub(crate) fn place(&self, device: usize) -> Option<[usize; 2]> {
        let within = |(at, group): (usize, &Group)| {
            Some([at, group.members.iter().position(|&member| member == device)?])
        };
        self.groups.iter().enumerate().find_map(within)
    }
}
