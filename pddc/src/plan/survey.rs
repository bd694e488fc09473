//! Tries each form on a problem.

use std::fmt;
use std::rc::Rc;

use pdd_runtime::rt::convolve::GROUP_BYTES;

use super::{Bulk, Candidate, Fallback, LONG_SWEEP, Progress, Vectored, cost};
use crate::circuit::{ElementId, Kind};
use crate::diagnostic::Result;
use crate::diagram::{self, Diagram, Goal, Refusal, Shape};
use crate::form::sequence::{self, Diagonal};
use crate::form::{self, Draft, Form, Lowering, Setting, Target, coefficients};
use crate::guard::{self, Assessment, Cases, Worst};
use crate::ir::{Builder, Program, Value};
use crate::problem::Problem;
use crate::system::System;
use crate::units::hertz;
use crate::{problem, schedule};

/// The most multiplying vertices that a diagram may have.
const VERTEX_BUDGET: usize = 200_000;
/// Up to this many elements, every variable resistor enters the diagram as R. That costs little,
/// and the kernel then takes a resistance of 0 without a fallback.
const SMALL_CIRCUIT: usize = 24;
/// A form that gives no result at more of the grid than this would mostly run its fallback.
const MOST_DECLINED: f64 = 0.05;

/// Why a form is not used.
#[derive(Clone, Debug)]
pub enum Refused {
    Unavailable(String),
    Inaccurate { worst: Worst, tolerance: f64 },
    OutOfRange { share: f64 },
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unavailable(reason) => write!(f, "is not available: {reason}"),
            Self::Inaccurate { worst: Worst { error, hz, at_nominal }, tolerance } => {
                let values =
                    if *at_nominal { "at nominal values" } else { "within a decade of nominal" };
                let hz = hertz(*hz);
                write!(
                    f,
                    "misses the tolerance of {tolerance:e}: its relative error is {error:.1e} at {hz}, {values}"
                )
            }
            Self::OutOfRange { share } => {
                write!(f, "overflows or cancels at {:.0} % of the points checked", 100.0 * share)
            }
        }
    }
}

type Outcome = std::result::Result<Candidate, Refused>;

pub struct Survey<'a> {
    setting: Setting<'a>,
    cases: &'a Cases<'a>,
    progress: Progress<'a>,
    options: diagram::Options,
    diagram: std::result::Result<Diagram, String>,
    system: System,
}

impl<'a> Survey<'a> {
    pub fn new(setting: Setting<'a>, cases: &'a Cases<'a>, progress: Progress<'a>) -> Result<Self> {
        let Setting { problem, samples, effort, .. } = setting;
        let elements = &problem.circuit.elements;
        let is_resistor = |id: ElementId| matches!(elements[id].kind, Kind::Resistor { .. });
        let is_short = |id| is_resistor(id) && samples.iter().any(|values| values.size(id) == 0.0);
        let lowering = Lowering::new(problem);
        let varies = |id| is_resistor(id) && lowering.ir.as_constant(lowering.size(id)).is_none();
        let impedances = (0..elements.len()).map(ElementId::new);
        let impedances = impedances
            .map(|id| is_short(id) || elements.len() <= SMALL_CIRCUIT && varies(id))
            .collect();
        let (shape, goal, budget) = (Shape::Free, Goal::Vertices, VERTEX_BUDGET);
        let options = diagram::Options { effort, shape, goal, impedances, budget };
        let found = match setting.target {
            Target::Transfer => search(&setting, &options, progress),
            Target::Noise => Err(Refusal::TooLarge { reason: "it does not give noise".into() }),
        };
        let diagram = match found {
            Ok(diagram) => Ok(diagram),
            Err(Refusal::TooLarge { reason }) => Err(reason),
            Err(Refusal::Singular) => return Err(problem::singular(problem)),
        };
        Ok(Self {
            setting,
            cases,
            progress,
            options,
            diagram,
            system: System::new(problem, is_short),
        })
    }

    pub fn into_diagram(self) -> (std::result::Result<Diagram, String>, diagram::Options) {
        (self.diagram, self.options)
    }

    /// The outcome of `only`, or else of every form.
    pub fn forms(&self, only: Option<Form>) -> Vec<(Form, Outcome)> {
        let mut forms: Vec<(Form, Outcome)> = Vec::new();
        // The coefficients come last: what the others cost tells whether they are worth making.
        for form in [Form::Diagram, Form::Sequence, Form::Coefficients] {
            if only.is_some_and(|only| only != form) {
                continue;
            }
            (self.progress)("checking the forms", forms.len() as f64 / 3.0);
            let rivals = forms.iter().filter_map(|(_, outcome)| outcome.as_ref().ok());
            let outcome = match form {
                Form::Diagram => self.diagram_form(only.is_some()),
                Form::Sequence => self.sequence_form(rivals.count() > 0),
                Form::Coefficients => {
                    let sound = rivals.filter(|rival| !rival.is_marginal);
                    self.coefficients_form(sound.map(Candidate::sweep_cost).reduce(f64::min))
                }
            };
            forms.push((form, outcome));
        }
        forms.sort_by_key(|(form, _)| Form::ALL.iter().position(|other| other == form));
        forms
    }

    fn diagram(&self) -> std::result::Result<&Diagram, Refused> {
        self.diagram.as_ref().map_err(|reason| Refused::Unavailable(reason.clone()))
    }

    fn judge(&self, form: Form, mut draft: Draft) -> Outcome {
        // Where the diagram has no terms, an elimination would leave its rounding errors.
        if let Ok(diagram) = &self.diagram {
            let nulls = super::nulls(self.setting.problem, diagram);
            nulls.into_iter().for_each(|(input, output)| {
                draft.program.outputs[input * self.system.probes.len() + output] = Value::ZERO
            });
        }
        let too_wide = || Refused::Unavailable("it keeps too many values alive at once".into());
        let found = guard::assess(self.cases, &draft).ok_or_else(too_wide)?;
        if found.worst.error > self.setting.tolerance {
            Err(Refused::Inaccurate { worst: found.worst, tolerance: self.setting.tolerance })
        } else if found.declined > MOST_DECLINED {
            Err(Refused::OutOfRange { share: found.declined })
        } else {
            Ok(Candidate::new(&self.setting, form, draft, found))
        }
    }

    /// A tree that follows the subcircuits has instances with equal values computed once, and the
    /// others by one function. When the form was asked for, that smaller code may cost twice the time.
    fn diagram_form(&self, is_forced: bool) -> Outcome {
        let lower = |diagram: &Diagram| {
            self.judge(Form::Diagram, form::diagram::lower(&self.setting, diagram, true))
        };
        let free = lower(self.diagram()?);
        let options = diagram::Options { shape: Shape::Shared, ..self.options.clone() };
        let repeats = has_repeats(self.setting.problem, !is_forced);
        let Some(Ok(shared)) = repeats.then(|| search(&self.setting, &options, self.progress))
        else {
            return free;
        };
        let size = |candidate: &Candidate| candidate.counts().instructions();
        match (free, lower(&shared)) {
            (Ok(free), Ok(shared)) if is_forced && size(&shared) <= 2 * size(&free) => Ok(shared),
            (free, shared) => better(free, shared),
        }
    }

    fn sequence_form(&self, has_rival: bool) -> Outcome {
        if has_rival && self.setting.problem.symbols.iter().any(|symbol| symbol.nominal.is_none()) {
            return Err(Refused::Unavailable(
                "its pivots need a nominal value for every symbol".into(),
            ));
        }
        let mut best = Err(Refused::Unavailable(sequence::refusal()));
        for order in sequence::orders(&self.setting, &self.system) {
            for diagonal in [Diagonal::Summed, Diagonal::Updated] {
                let draft = sequence::lower(&self.setting, &self.system, &order, diagonal);
                best = better(best, self.judge(Form::Sequence, draft));
            }
            if best.as_ref().is_ok_and(|candidate| !candidate.is_marginal) {
                break;
            }
        }
        best
    }

    /// `rival` is the cost of a long sweep in another form.
    fn coefficients_form(&self, rival: Option<f64>) -> Outcome {
        let diagram = self.diagram()?;
        let work = coefficients::work(&self.setting, diagram).map_err(Refused::Unavailable)?;
        let collapsed = self.collapsed(diagram);
        if collapsed.as_ref().is_ok_and(|candidate| 4 * candidate.counts().instructions() < work) {
            return collapsed;
        }
        // A tree that is searched for this form's cost can do with about a third of the work.
        if rival.is_some_and(|rival| cost::of_expansion(work / 3) > rival) {
            let reason = format!(
                "its expansion, about {work} multiply-adds, costs more than {LONG_SWEEP} points in another form"
            );
            return better(Err(Refused::Unavailable(reason)), collapsed);
        }
        let searched = for_expansion(&self.setting, diagram, &self.options, self.progress);
        let diagram = searched.as_ref().unwrap_or(diagram);
        let expanded = self.expanded(diagram);
        match (expanded, collapsed) {
            (Ok(expanded), Ok(collapsed)) if expanded.sweep_cost() < collapsed.sweep_cost() => {
                Ok(expanded)
            }
            (expanded, collapsed) => better(expanded, collapsed),
        }
    }

    fn collapsed(&self, diagram: &Diagram) -> Outcome {
        let collapse =
            coefficients::collapse(&self.setting, diagram).map_err(Refused::Unavailable)?;
        let draft = coefficients::lower_collapsed(&self.setting, &collapse);
        let plain = self.judge(Form::Coefficients, draft)?;
        let (combination, draft) = coefficients::lower_combined(&self.setting, &collapse);
        let bulk = Bulk::Combination(combination.numbers);
        Ok(self.vectored(plain, &combination.weights, bulk, draft))
    }

    fn expanded(&self, diagram: &Diagram) -> Outcome {
        let draft = coefficients::lower(&self.setting, diagram).map_err(Refused::Unavailable)?;
        let plain = self.judge(Form::Coefficients, draft)?;
        let group = GROUP_BYTES / self.setting.float.bytes();
        let convolve = || {
            let (convolution, draft) =
                coefficients::lower_convolved(&self.setting, diagram, group)?;
            let bulk = Bulk::Convolution(schedule::lay_out(&convolution, group)?);
            Some(self.vectored(plain.clone(), &convolution.leaves, bulk, draft))
        };
        Ok((!cost::is_cached(&plain.routines.whole)).then(convolve).flatten().unwrap_or(plain))
    }

    /// Gives an expansion a vectored start, if that makes its sweeps faster. `rest` follows the bulk,
    /// which sums the same products as `plain`.
    fn vectored(&self, plain: Candidate, leaves: &Program, bulk: Bulk, rest: Draft) -> Candidate {
        let Candidate { program, routines, .. } =
            Candidate::new(&self.setting, plain.form, rest, plain.found);
        let (leaves, bulk) = (Rc::new(schedule::schedule(leaves)), Rc::new(bulk));
        let vectored =
            routines.stages.is_some().then_some(Vectored { leaves, bulk, program, routines });
        let other = Candidate { vectored, ..plain.clone() };
        if other.sweep_cost() < plain.sweep_cost() { other } else { plain }
    }

    /// The diagram, which holds for any values. Without one, a sequence, as far as it was right.
    pub fn fallback(&self) -> Option<Fallback> {
        let passes = |draft: &Draft| {
            let found = guard::assess_wide(self.cases, &draft.program)?;
            (found.worst.error <= self.setting.tolerance).then_some(found)
        };
        if let Ok(diagram) = &self.diagram {
            let draft = form::diagram::lower_wide(&self.setting, diagram);
            if passes(&draft).is_some() {
                return Some(Fallback {
                    form: Form::Diagram,
                    program: draft.program,
                    is_unfenced: true,
                });
            }
        }
        sequence::orders(&self.setting, &self.system).find_map(|order| {
            let draft = sequence::lower(&self.setting, &self.system, &order, Diagonal::Summed);
            let found = passes(&draft).filter(|found| found.hz == [0.0, f64::INFINITY])?;
            let outputs = draft.program.outputs.clone();
            let mut ir = Builder::resume(draft.program);
            let outputs = ir.withhold(&outputs, draft.verdict);
            let is_unfenced = found.log_octaves == Assessment::FULL_SPAN;
            Some(Fallback { form: Form::Sequence, program: ir.finish(outputs), is_unfenced })
        })
    }
}

/// Whether two instances have the same definition, and with `and_values` the same values too.
fn has_repeats(problem: &Problem, and_values: bool) -> bool {
    let (circuit, lowering) = (&problem.circuit, Lowering::new(problem));
    let mut keys: Vec<_> =
        circuit.instances.iter().map(|instance| (&instance.definition, Vec::new())).collect();
    for (index, element) in circuit.elements.iter().enumerate() {
        keys[element.instance.index()]
            .1
            .push(and_values.then(|| lowering.size(ElementId::new(index))));
    }
    keys.retain(|(_, values)| !values.is_empty());
    keys.sort_unstable();
    keys.windows(2).any(|pair| pair[0] == pair[1])
}

fn search(
    setting: &Setting,
    options: &diagram::Options,
    progress: Progress,
) -> std::result::Result<Diagram, Refusal> {
    let report = |done: usize, total: usize| {
        progress("searching for a diagram", done as f64 / total.max(1) as f64)
    };
    diagram::build_with_progress(setting.problem, options, &report)
}

/// A diagram whose expansion in powers of s is cheaper than that of `known`, if one is found.
pub fn for_expansion(
    setting: &Setting,
    known: &Diagram,
    options: &diagram::Options,
    progress: Progress,
) -> Option<Diagram> {
    let work = |diagram: &Diagram| coefficients::work(setting, diagram).unwrap_or(usize::MAX);
    let options = diagram::Options { goal: Goal::Coefficients, ..options.clone() };
    let searched = (work(known) > 500).then(|| search(setting, &options, progress).ok())??;
    (work(&searched) < work(known)).then_some(searched)
}

/// Of two attempts at one form: the sounder or else the cheaper, or the refusal that says more.
fn better(first: Outcome, second: Outcome) -> Outcome {
    let rank = |outcome: &Outcome| match outcome {
        Ok(candidate) => (u8::from(candidate.is_marginal), candidate.point_cost()),
        Err(Refused::Inaccurate { worst, .. }) => (2, worst.error),
        Err(Refused::OutOfRange { share }) => (3, *share),
        Err(Refused::Unavailable(_)) => (4, 0.0),
    };
    if rank(&second) < rank(&first) { second } else { first }
}
