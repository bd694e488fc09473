//! From a netlist with devices to a linear circuit, whose bias is frozen or follows the symbols.
//!
//! | Step | Module | Gives |
//! |---|---|---|
//! | Assemble | `assemble`, `law` | The DC [`equations`], with each device's small-signal model as a function |
//! | Solve | `nominal`, [`solve`] | An operating point, by Newton's method |
//! | Ask ngspice | `operating`, `measure` | The same, and the models there, where a device has no law or the search fails |
//! | Tabulate | `tabulation` | Splines in place of a law, as [`tables`], for a bias that follows |
//! | Replace | `builder`, `follow` | A linear circuit: [`Biased::frozen`], or with [`Biased::follow`] one whose values move |

mod assemble;
mod assembler;
mod biased;
mod builder;
#[cfg(feature = "ngspice")]
mod cache;
mod choice;
mod comparison;
mod device_elements;
mod elements;
pub mod equations;
pub mod expressions;
mod floating;
mod follow;
mod following;
mod influence;
pub mod interrupt;
mod law;
mod limiting;
mod matrix;
mod measure;
mod model;
#[cfg(feature = "ngspice")]
pub mod ngspice;
mod nominal;
mod operating;
mod operating_point;
mod plots;
mod readings;
pub mod real;
mod small_signal;
pub mod solve;
mod stamp;
pub mod tables;
mod tabulation;
mod terminals;

pub use biased::{Biased, linearize};
pub use choice::{Question, warn_of_frozen_bias};
pub use comparison::{mismatches, pose, responses};
pub use follow::{Task, Variable};
pub use following::{Following, draw};
pub use plots::Plots;
pub use readings::Shown;

use std::fmt::Debug;
use std::sync::Arc;

use pddc_base::diagnostic::Result;

#[derive(Clone, Debug, Default)]
pub struct BiasOptions {
    pub origin: Origin,
    pub mode: Bias,
    /// The values that symbols will take, by name or glob.
    pub ranges: Vec<(String, [f64; 2])>,
    /// The relative error that tables may cause in the response.
    pub tolerance: Option<f64>,
    /// The inputs with which ngspice's response is taken. With none, the netlist's are.
    pub driven: Vec<String>,
}

/// Whether the operating point moves with the symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bias {
    /// It follows if a symbol can move it and no small-signal value is a symbol.
    #[default]
    Auto,
    /// It stays that of the netlist's own values.
    Frozen,
    /// It follows, or the compiler says why it cannot.
    Follow,
}

/// Where the operating point of nonlinear devices comes from.
#[derive(Clone, Debug, Default)]
pub enum Origin {
    /// From the laws here alone, since no program may be started.
    #[default]
    Internal,
    /// Small-signal values become symbols with no nominal value.
    Symbolic,
    /// From the laws here, and from the simulator where they do not suffice.
    Either(Arc<dyn Simulator>),
    Simulator(Arc<dyn Simulator>),
}

/// ngspice, or what stands in for it in a test.
pub trait Simulator: Debug + Send + Sync + std::panic::RefUnwindSafe {
    /// Gives the plots of a deck, or what the simulator said when it failed.
    fn run(&self, deck: &str) -> Result<Run>;

    /// What was kept under `key` with this version of the simulator, if it is still whole.
    fn recall(&self, _key: &str) -> Option<Vec<u8>> {
        None
    }

    fn keep(&self, _key: &str, _bytes: &[u8]) {}
}

pub struct Run {
    pub plots: Plots,
    pub log: String,
}

/// Told the name of the work in hand, and the share of it that is done.
pub type Progress<'a> = &'a (dyn Fn(&str, f64) + Sync);
