//! Tables that stand in for the laws of field-effect transistors, as data. `tabulation` fills them.
//!
//! A `group` of devices shares a [`Table`], which has a `spline` for each axis and holds each
//! `quantity` on a scale of its own. `store` makes bytes of them for the cache.

pub(crate) mod group;
pub(crate) mod quantity;
pub(crate) mod spline;
pub(crate) mod store;
mod table;

pub(crate) use group::{Group, can_be_tabled};
pub use spline::Spline;
pub use table::Table;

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
