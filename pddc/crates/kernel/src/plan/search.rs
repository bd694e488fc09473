//! Asks for the diagrams that the forms are lowered from.

use pddc_circuit::problem::{self, Problem};
use pddc_circuit::system::Values;
use pddc_circuit::{ElementId, Kind};
use pddc_diagram::{Diagram, Goal, Options, Refusal, Shape};

use super::{Failure, Progress};
use crate::form::{Lowering, Specification, Target, Unavailable, coefficients};

/// Up to this many elements, every variable resistor enters the diagram as R. That costs little,
/// and the kernel then takes a resistance of 0 without a fallback.
const SMALL_CIRCUIT: usize = 24;

/// The smallest diagram found, or why there is none, and how it was searched for.
pub struct Search {
    pub options: Options,
    pub diagram: Result<Diagram, Unavailable>,
}

impl Search {
    /// `samples` are values that the diagram must take. `budget` is the most multiplying vertices
    /// that it may have.
    pub fn new(
        target: Target,
        problem: &Problem,
        samples: &[Values],
        effort: f64,
        budget: usize,
        progress: Progress,
    ) -> Result<Self, Failure> {
        let (count, lowering) = (problem.circuit.elements.len(), Lowering::new(problem));
        let varies =
            |id| is_resistor(problem, id) && lowering.ir.as_constant(lowering.size(id)).is_none();
        let impedances = (0..count)
            .map(ElementId::new)
            .map(|id| is_shorted(problem, samples, id) || count <= SMALL_CIRCUIT && varies(id))
            .collect();
        let options =
            Options { effort, shape: Shape::Free, goal: Goal::Vertices, impedances, budget };
        let diagram = match target {
            Target::Noise => Err(Unavailable::NoNoise),
            Target::Transfer => match search(problem, &options, progress) {
                Ok(diagram) => Ok(diagram),
                Err(Refusal::TooLarge(excess)) => Err(Unavailable::NoDiagram(excess)),
                Err(Refusal::Singular) => return Err(Failure::Problem(problem::singular(problem))),
            },
        };
        Ok(Self { options, diagram })
    }
}

fn is_resistor(problem: &Problem, id: ElementId) -> bool {
    matches!(problem.circuit.elements[id].kind, Kind::Resistor { .. })
}

/// Whether the element is a resistor of 0 in any sample.
pub fn is_shorted(problem: &Problem, samples: &[Values], id: ElementId) -> bool {
    is_resistor(problem, id) && samples.iter().any(|values| values.size(id) == 0.0)
}

pub fn search(
    problem: &Problem,
    options: &Options,
    progress: Progress,
) -> Result<Diagram, Refusal> {
    let report = |done: usize, total: usize| {
        progress("searching for a diagram", done as f64 / total.max(1) as f64)
    };
    pddc_diagram::build_with_progress(problem, options, &report)
}

/// A diagram whose expansion in powers of s is cheaper than that of `known`, if one is found.
pub fn for_expansion(
    spec: &Specification,
    known: &Diagram,
    options: &Options,
    progress: Progress,
) -> Option<Diagram> {
    let work = |diagram: &Diagram| coefficients::work(spec, diagram).unwrap_or(usize::MAX);
    let options = Options { goal: Goal::Coefficients, ..options.clone() };
    let searched = (work(known) > 500).then(|| search(spec.problem, &options, progress).ok())??;
    (work(&searched) < work(known)).then_some(searched)
}
