//! Tries each form on a problem.

use std::cell::OnceCell;
use std::rc::Rc;

use pdd_runtime::rt::convolve::GROUP_BYTES;
use pddc_circuit::problem::Problem;
use pddc_circuit::system::System;
use pddc_circuit::{ElementId, Kind};
use pddc_diagram::{Diagram, Shape};
use pddc_ir::schedule;
use pddc_ir::{Program, Value};

use super::search::{Search, for_expansion, is_shorted, search};
use super::trial::ExpansionTrial;
use super::{
    Candidate, Fallback, LONG_SWEEP, MOST_DECLINED, PolynomialLoop, Progress, Refused,
    VectorExpansion, cost,
};
use crate::form::multiport::{self, Multiport};
use crate::form::sequence::{self, Diagonal};
use crate::form::{
    self, Form, Lowering, Specification, Target, Unavailable, Unguarded, coefficients,
};
use crate::guard::{self, Cases};

/// With fewer products than this, an elimination is as quick as a multiport. With more than the
/// second, it is a table.
const SHORT_ELIMINATION: usize = 4000;
const LONG_ELIMINATION: usize = 30_000;
/// The factor by which a form for sweeps may lengthen a kernel's straight code, once that is long.
const MOST_GROWTH: usize = 12;

/// The most vectors that a batch's expansion may keep on the stack.
const MOST_BATCH_SLOTS: u16 = 18 << 10;

pub type Outcome = Result<Candidate, Refused>;

pub struct Selection<'a> {
    spec: Specification<'a>,
    cases: &'a Cases<'a>,
    progress: Progress<'a>,
    search: Search,
    system: System,
    multiport: OnceCell<Result<Multiport, Unavailable>>,
}

impl<'a> Selection<'a> {
    pub fn new(
        spec: Specification<'a>,
        cases: &'a Cases<'a>,
        search: Search,
        progress: Progress<'a>,
    ) -> Self {
        let system = System::new(spec.problem, |id| is_shorted(spec.problem, spec.samples, id));
        Self { spec, cases, progress, search, system, multiport: OnceCell::new() }
    }

    pub fn into_parts(self) -> (Search, Option<Multiport>) {
        (self.search, self.multiport.into_inner().and_then(Result::ok))
    }

    /// The outcome of `only`, or else of every form.
    pub fn forms(&self, only: Option<Form>) -> Vec<(Form, Outcome)> {
        let mut forms: Vec<(Form, Outcome)> = Vec::new();
        // The coefficients come last: what the others cost tells whether they are worth making.
        for form in [Form::Diagram, Form::Multiport, Form::Sequence, Form::Coefficients] {
            let rivals = forms.iter().filter_map(|(_, outcome)| outcome.as_ref().ok());
            let sound = rivals.clone().filter(|rival| !rival.is_marginal);
            let is_wanted = match only {
                Some(only) => only == form,
                None => form != Form::Multiport || self.suits_multiport(sound.clone().next()),
            };
            if !is_wanted {
                continue;
            }
            (self.progress)("checking the forms", forms.len() as f64 / 4.0);
            let has_multiport = sound.clone().any(|rival| rival.form == Form::Multiport);
            let outcome = match form {
                Form::Diagram => self.diagram_form(only.is_some()),
                Form::Multiport => self.multiport_form(),
                Form::Sequence if has_multiport && self.spec.work > LONG_ELIMINATION => {
                    Err(Unavailable::NotNeeded.into())
                }
                Form::Sequence => self.sequence_form(rivals.count() > 0),
                Form::Coefficients => {
                    let shortest = sound.clone().map(|rival| rival.counts().instructions()).min();
                    let outcome =
                        self.coefficients_form(sound.map(Candidate::sweep_cost).reduce(f64::min));
                    outcome.and_then(|candidate| unless_too_large(candidate, shortest))
                }
            };
            forms.push((form, outcome));
        }
        forms.sort_by_key(|(form, _)| Form::ALL.iter().position(|other| other == form));
        forms
    }

    fn diagram(&self) -> Result<&Diagram, Refused> {
        self.search.diagram.as_ref().map_err(|&reason| reason.into())
    }

    fn judge(&self, form: Form, mut unguarded: Unguarded) -> Outcome {
        // Where the diagram has no terms, an elimination would leave its rounding errors.
        if let Ok(diagram) = &self.search.diagram {
            let nulls = super::nulls(self.spec.problem, diagram);
            nulls.into_iter().for_each(|(input, output)| {
                unguarded.program.outputs[input * self.system.probes.len() + output] = Value::ZERO
            });
        }
        let found = guard::assess(self.cases, &unguarded).ok_or(Unavailable::TooManyLiveValues)?;
        if found.worst.error > self.spec.tolerance {
            Err(Refused::Inaccurate { worst: found.worst, tolerance: self.spec.tolerance })
        } else if found.declined > MOST_DECLINED {
            Err(Refused::OutOfRange { share: found.declined })
        } else {
            Ok(Candidate::new(&self.spec, form, unguarded, found))
        }
    }

    /// A tree that follows the subcircuits has instances with equal values computed once, and the
    /// others by one function. When the form was asked for, that smaller code may cost twice the time.
    fn diagram_form(&self, is_forced: bool) -> Outcome {
        let lower = |diagram: &Diagram| {
            self.judge(Form::Diagram, form::diagram::lower(&self.spec, diagram, true))
        };
        let free = lower(self.diagram()?);
        let options = pddc_diagram::Options { shape: Shape::Shared, ..self.search.options.clone() };
        let repeats = has_repeats(self.spec.problem, !is_forced);
        let Some(Ok(shared)) = repeats.then(|| search(self.spec.problem, &options, self.progress))
        else {
            return free;
        };
        let size = |candidate: &Candidate| candidate.counts().instructions();
        match (free, lower(&shared)) {
            (Ok(free), Ok(shared)) if is_forced && size(&shared) <= 2 * size(&free) => Ok(shared),
            (free, shared) => better(free, shared),
        }
    }

    /// Whether the circuit is large beside its knobs. A sharp resonance could lie unseen between a
    /// fit's samples, so a circuit that may have one gets a multiport only for want of anything else.
    fn suits_multiport(&self, diagram: Option<&Candidate>) -> bool {
        let Specification { problem, work, target, .. } = self.spec;
        let is_smooth = problem.circuit.elements.iter().all(|element| {
            use Kind::{Capacitor, CurrentSource, Resistor, VoltageSource};
            matches!(
                element.kind,
                Resistor { .. } | Capacitor { .. } | VoltageSource { .. } | CurrentSource { .. }
            )
        });
        let is_large = match diagram {
            Some(diagram) => {
                is_smooth && work > SHORT_ELIMINATION && !cost::is_cached(&diagram.routines.whole)
            }
            None => {
                work > if is_smooth { SHORT_ELIMINATION } else { sequence::most_work(problem) / 2 }
            }
        };
        is_large && target == Target::Transfer && multiport::ports(problem) <= multiport::MOST_PORTS
    }

    fn multiport_form(&self) -> Outcome {
        let multiport = self.multiport.get_or_init(|| Multiport::new(&self.spec));
        self.judge(Form::Multiport, multiport.as_ref().map_err(|&why| why)?.lower(&self.spec))
    }

    fn sequence_form(&self, has_rival: bool) -> Outcome {
        if has_rival && self.spec.problem.symbols.iter().any(|symbol| symbol.nominal.is_none()) {
            return Err(Unavailable::NoNominalValues.into());
        }
        let mut best = Err(Refused::Unavailable(sequence::refusal()));
        for order in sequence::orders(&self.spec, &self.system) {
            for diagonal in [Diagonal::Summed, Diagonal::Updated] {
                let unguarded = sequence::lower(&self.spec, &self.system, &order, diagonal);
                best = better(best, self.judge(Form::Sequence, unguarded));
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
        let work = coefficients::work(&self.spec, diagram)?;
        let collapsed = self.collapsed(diagram);
        if collapsed.as_ref().is_ok_and(|candidate| 4 * candidate.counts().instructions() < work) {
            return collapsed;
        }
        // A tree that is searched for this form's cost can do with about a third of the work.
        if rival.is_some_and(|rival| cost::of_expansion(work / 3) > rival) {
            let reason = Unavailable::ExpansionTooCostly { work, points: LONG_SWEEP as usize };
            return better(Err(Refused::Unavailable(reason)), collapsed);
        }
        let searched = for_expansion(&self.spec, diagram, &self.search.options, self.progress);
        let diagram = searched.as_ref().unwrap_or(diagram);
        let expanded = self.expanded(diagram);
        match (expanded, collapsed) {
            (Ok(expanded), Ok(collapsed)) if expanded.sweep_cost() < collapsed.sweep_cost() => {
                Ok(expanded)
            }
            (expanded, collapsed) => better(expanded, collapsed),
        }
    }

    /// The coefficients form alone, with none of the work that only generated code gains from.
    pub fn plain_coefficients(&self) -> Outcome {
        let diagram = self.diagram()?;
        let unguarded = match coefficients::collapse(&self.spec, diagram) {
            Ok(collapse) => coefficients::lower_collapsed(&self.spec, &collapse),
            Err(_) => coefficients::lower(&self.spec, diagram)?,
        };
        self.judge(Form::Coefficients, unguarded)
    }

    fn collapsed(&self, diagram: &Diagram) -> Outcome {
        let collapse = coefficients::collapse(&self.spec, diagram)?;
        let unguarded = coefficients::lower_collapsed(&self.spec, &collapse);
        let plain = self.judge(Form::Coefficients, unguarded)?;
        let (combination, unguarded) = coefficients::lower_combined(&self.spec, &collapse);
        let main_loop = PolynomialLoop::Combination(combination.numbers);
        let expansion = self.vector_expansion(&plain, &combination.weights, main_loop, unguarded);
        Ok(plain.with_faster_sweeps(expansion))
    }

    fn expanded(&self, diagram: &Diagram) -> Outcome {
        let unguarded = coefficients::lower(&self.spec, diagram)?;
        let mut plain = self.judge(Form::Coefficients, unguarded)?;
        let convolve = |group: usize| {
            let (convolution, unguarded) =
                coefficients::lower_convolved(&self.spec, diagram, group)?;
            let main_loop = match group {
                1 => PolynomialLoop::Products(
                    schedule::in_blocks(&convolution, MOST_BATCH_SLOTS)?.into(),
                ),
                _ => PolynomialLoop::Convolution(schedule::lay_out(&convolution, group)?),
            };
            self.vector_expansion(&plain, &convolution.leaves, main_loop, unguarded)
        };
        let (whole, group) = (&plain.routines.whole, GROUP_BYTES / self.spec.float.bytes());
        let along = (!cost::is_cached(whole)).then(|| convolve(group)).flatten();
        plain.batch_expansion = (!cost::is_short(whole)).then(|| convolve(1)).flatten();
        Ok(plain.with_faster_sweeps(along))
    }

    /// The expansion of `plain` as a loop, if that passes too. `rest` follows the loop.
    fn vector_expansion(
        &self,
        plain: &Candidate,
        leaves: &Program,
        main_loop: PolynomialLoop,
        rest: Unguarded,
    ) -> Option<VectorExpansion> {
        let (leaves, main_loop) = (Rc::new(schedule::schedule(leaves)), Rc::new(main_loop));
        let trial = ExpansionTrial::new(&leaves, &main_loop, self.spec.float);
        guard::assess_after(self.cases, &rest, |symbols| trial.run(symbols)).filter(|found| {
            found.worst.error <= self.spec.tolerance
                && found.declined <= MOST_DECLINED
                && plain.is_within(found)
        })?;
        let Candidate { program, routines, rational, .. } =
            Candidate::new(&self.spec, plain.form, rest, plain.found);
        routines.stages.is_some().then_some(VectorExpansion {
            leaves,
            main_loop,
            program,
            routines,
            rational,
        })
    }

    /// For the values that `point` declines.
    pub fn fallback(&self, point: &Candidate) -> Option<Fallback> {
        let multiport = self.multiport.get().and_then(|found| found.as_ref().ok());
        Fallback::choose(&self.spec, self.cases, self.search.diagram.as_ref().ok(), &self.system)
            .or_else(|| Fallback::of_multiport(&self.spec, multiport?, point))
    }
}

/// Refuses an expansion in straight code that dwarfs a `rival` form of so many instructions.
fn unless_too_large(candidate: Candidate, rival: Option<usize>) -> Outcome {
    let (whole, instructions) = (&candidate.routines.whole, candidate.counts().instructions());
    let is_long_code =
        candidate.vector_expansion.is_none() && cost::is_straight(whole) && !cost::is_cached(whole);
    match rival.is_some_and(|rival| is_long_code && instructions > MOST_GROWTH * rival) {
        true => Err(Unavailable::ExpansionTooLarge { instructions }.into()),
        false => Ok(candidate),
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
