//! What is asked of a circuit: its inputs, its outputs and the values that stay variable.

mod dump;
mod expected;
mod faults;
mod fields;
pub mod fixture;
mod graph;
mod loop_gain;
mod ports;
mod prune;
mod symbols;
mod wire;

pub use crate::posed::{Expected, Input, LOOP_GAIN, Output, Probe, Problem, Symbol};
pub use faults::singular;
pub use fields::assign as fields;
pub use ports::{inputs, mark_ports, outputs};
pub use symbols::{biasing, in_use, matching, reaching, settled, settled_values};

use pddc_base::diagnostic::{Diagnostic, Report, Result};

use crate::Circuit;

/// The user's choices, as typed. An empty list or `None` takes the default.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// Names and globs. An empty list leaves nothing variable.
    pub symbols: Option<Vec<String>>,
    /// A controlled source, or a source in a wire, whose return ratio is the only function.
    pub loop_gain: Option<String>,
}

pub fn pose(mut circuit: Circuit, request: &Request, report: &mut Report) -> Result<Problem> {
    if circuit.elements.is_empty() {
        return Err(Diagnostic::error("the netlist has no elements")
            .help("the first line of a file is its title, so the elements start on the second"));
    }
    if let Some(name) = &request.loop_gain {
        return loop_gain::pose_loop(circuit, name, request, report);
    }
    let (sources, inputs) = ports::inputs(&circuit, &request.inputs, report)?;
    let outputs = ports::outputs(&mut circuit, &request.outputs, report)?;
    let mut problem =
        Problem { circuit, sources, inputs, outputs, symbols: Vec::new(), expected: None };
    faults::warn_of_dangling_nodes(&problem, report);
    let candidates = symbols::choose(&problem, request.symbols.as_deref(), report)?;
    let simulation = problem.circuit.simulation.take();
    problem.expected = simulation.and_then(|simulation| Expected::new(&problem, simulation));
    prune::prune(&mut problem, report)?;
    problem.symbols = symbols::finish(&problem.circuit, candidates, report);
    Ok(problem)
}
