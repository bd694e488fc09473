//! Chooses how a problem is computed: tries the forms, has the guard check them, and takes the
//! cheapest for each job.

mod candidate;
mod cost;
mod derived;
mod extras;
mod failure;
mod fallback;
mod kernel;
mod known_points;
mod polynomial_loop;
mod search;
mod selection;
mod trial;

pub use crate::guard::span;
pub use candidate::{Candidate, Rational, TrustRegion, VectorExpansion};
pub use cost::{is_short, is_straight};
pub use extras::{Coefficients, Extras, Wanted, extras};
pub use failure::{Failure, NoForm, Refused};
pub use fallback::{Arithmetic, Fallback};
pub use kernel::{Batched, Checked, Kernel, Staged};
pub use pddc_bias::Progress;
pub use polynomial_loop::PolynomialLoop;
pub use trial::Trial;

use pddc_base::diagnostic::Diagnostic;
use pddc_circuit::Role;
use pddc_circuit::problem::{self, Problem, Symbol};
use pddc_circuit::system::Values;
use pddc_diagram::Diagram;
use pddc_ir::schedule::Routine;
use pddc_ir::{Float, Parts};

use crate::form::multiport::{self, Multiport};
use crate::form::{Form, Specification, Target, Unavailable, sequence};
use crate::guard::{self, Cases, NoCases};
use cost::LONG_SWEEP;
use search::Search;
use selection::{Outcome, Selection};

/// The user's choices on how to compute.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// `None` leaves the choice to the cost model.
    pub form: Option<Form>,
    pub float: Float,
    pub tolerance: Option<f64>,
    pub band: Option<[f64; 2]>,
    pub effort: f64,
    /// Whether a kernel that cannot take every value gets the slow routine that can.
    pub fallback: bool,
    pub coverage: Coverage,
}

/// What is known of the values that the kernel will be run at. A design is the values of the
/// symbols, and the first of a list is the nominal one.
#[derive(Clone, Debug, Default)]
pub enum Coverage {
    /// Nothing, so the guard draws designs about the nominal one.
    #[default]
    Drawn,
    /// A form must pass at these designs over the band, and is then trusted as far as they reach.
    Designs(Vec<Vec<f64>>),
    /// It will run only at these frequencies, and between these designs. The coefficients form is
    /// tried first and checked at just those. If that will not do, this is as [`Self::Drawn`].
    Points { designs: Vec<Vec<f64>>, hz: Vec<f64> },
}

impl Tuning {
    /// The relative error that a form must meet.
    pub fn allowed_error(&self) -> f64 {
        self.tolerance.unwrap_or(if self.float == Float::F32 { 1e-4 } else { 1e-9 })
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            form: None,
            float: Float::F64,
            tolerance: None,
            band: None,
            effort: 1.0,
            fallback: true,
            coverage: Coverage::Drawn,
        }
    }
}

pub struct Plan {
    /// The form that was asked for, if one was.
    pub form: Option<Form>,
    pub float: Float,
    pub tolerance: f64,
    pub band: [f64; 2],
    pub effort: f64,
    pub coverage: Coverage,
    /// The number of parameter sets, and of points in all, at which each form was checked.
    pub checked: (usize, usize),
    /// Element values that were checked, the nominal ones first.
    pub samples: Vec<Values>,
    /// The smallest diagram found, or why there is none.
    pub diagram: Result<Diagram, Unavailable>,
    /// The fit, if one was tried and found.
    multiport: Option<Multiport>,
    /// The products that one solution takes.
    work: usize,
    /// How it was searched for.
    pub options: pddc_diagram::Options,
    /// Each form that was tried.
    pub forms: Vec<(Form, Result<Candidate, Refused>)>,
    /// For `eval`, `eval_batch` and short sweeps. Lanes speed all forms alike, so one serves all.
    pub point: Candidate,
    pub sweep: Candidate,
    pub fallback: Option<Fallback>,
    pub wants_fallback: bool,
}

/// A form that gives no result at more of the grid than this would mostly run its fallback.
const MOST_DECLINED: f64 = 0.05;

/// The most products that one solution may take. A multiport and its guard need a few hundred.
const MOST_WORK: usize = 8_000_000;

/// The most multiplying vertices that a diagram may have.
const VERTEX_BUDGET: usize = 200_000;

pub fn plan(problem: &Problem, tuning: &Tuning, progress: Progress) -> Result<Plan, Failure> {
    match known_points::plan(problem, tuning, progress) {
        Some(plan) => Ok(plan),
        None => plan_for(Target::Transfer, problem, tuning, progress),
    }
}

fn plan_for(
    target: Target,
    problem: &Problem,
    tuning: &Tuning,
    progress: Progress,
) -> Result<Plan, Failure> {
    check_range(problem, tuning.float).map_err(Failure::Problem)?;
    progress("solving reference points", 0.0);
    let mut cases = cases(target, problem, tuning)?;
    let choose = |cases: &Cases| {
        let forms = |selection: &Selection| selection.forms(tuning.form);
        let search =
            Search::new(target, problem, &cases.samples(), tuning.effort, VERTEX_BUDGET, progress)?;
        choose(target, problem, tuning, cases, search, forms, progress)
    };
    let plan = choose(&cases)?;
    // With no quick fallback, the fast form itself should take the pots to their ends.
    let is_quick = plan.fallback.as_ref().is_some_and(|one| one.arithmetic == Arithmetic::Wide);
    if tuning.fallback && !plan.point.is_total && !is_quick && cases.add_pot_ends() {
        return choose(&cases).or(Ok(plan));
    }
    Ok(plan)
}

fn cases<'a>(target: Target, problem: &'a Problem, tuning: &Tuning) -> Result<Cases<'a>, Failure> {
    let designs =
        if let Coverage::Designs(designs) = &tuning.coverage { &designs[..] } else { &[] };
    let (band, float) = (band(problem, tuning.band), tuning.float);
    // Past what an elimination takes there is no diagram either, and only a multiport is left.
    let has_few_ports =
        target == Target::Transfer && multiport::ports(problem) <= multiport::MOST_PORTS;
    let limit = if has_few_ports { MOST_WORK } else { sequence::most_work(problem) };
    Cases::new(problem, target, designs, band, float, tuning.allowed_error(), limit).map_err(
        |why| {
            let NoCases::TooMuchWork(work) = why else {
                return Failure::Problem(problem::singular(problem));
            };
            let too_much = (Form::Multiport, Unavailable::TooMuchWork { work, limit });
            let refusals = match has_few_ports {
                true => vec![too_much],
                false if target == Target::Noise => vec![(Form::Sequence, too_much.1)],
                false => vec![
                    (Form::Sequence, too_much.1),
                    (Form::Multiport, Unavailable::TooManyPorts { limit: multiport::MOST_PORTS }),
                ],
            };
            let refusals = refusals.into_iter().map(|(form, why)| (form, why.into())).collect();
            Failure::NoForm(NoForm { refusals, was_chosen: false, float, band })
        },
    )
}

/// Takes the cheapest of the forms that `try_forms` gives.
fn choose(
    target: Target,
    problem: &Problem,
    tuning: &Tuning,
    cases: &Cases,
    search: Search,
    try_forms: impl Fn(&Selection) -> Vec<(Form, Outcome)>,
    progress: Progress,
) -> Result<Plan, Failure> {
    let Cases { float, tolerance, band, .. } = *cases;
    let samples = cases.samples();
    let spec = Specification {
        problem,
        target,
        float,
        tolerance,
        band,
        samples: &samples,
        effort: tuning.effort,
        work: cases.work,
        is_precise: false,
    };
    let selection = Selection::new(spec, cases, search, progress);
    let forms = try_forms(&selection);

    let passed = || forms.iter().filter_map(|(_, outcome)| outcome.as_ref().ok());
    // A sequence that only just passes would miss at values that were not sampled.
    let best = |cost: &dyn Fn(&Candidate) -> f64| {
        passed().min_by(|a, b| a.is_marginal.cmp(&b.is_marginal).then(cost(a).total_cmp(&cost(b))))
    };
    // A multiport ends with the band. Straight code behind it is far quicker than a fallback.
    let is_code = |one: &Candidate| one.form != Form::Multiport && is_straight(&one.routines.whole);
    let has_code = passed().any(is_code);
    let point_cost = |one: &Candidate| match one.form {
        Form::Multiport if has_code => f64::INFINITY,
        _ => one.point_cost(),
    };
    let (Some(point), Some(sweep)) = (best(&point_cost), best(&Candidate::sweep_cost)) else {
        let refused =
            |(form, outcome): &(Form, Outcome)| Some((*form, outcome.as_ref().err()?.clone()));
        let (refusals, was_chosen) =
            (forms.iter().filter_map(refused).collect(), tuning.form.is_some());
        return Err(Failure::NoForm(NoForm { refusals, was_chosen, float, band }));
    };
    progress("checking the fallback", 0.0);
    let fallback =
        (tuning.fallback && !point.is_total).then(|| selection.fallback(point)).flatten();
    let (Search { options, diagram }, multiport) = selection.into_parts();
    Ok(Plan {
        form: tuning.form,
        float,
        tolerance,
        band,
        effort: tuning.effort,
        coverage: tuning.coverage.clone(),
        checked: cases.extent(),
        point: point.clone(),
        sweep: sweep.clone(),
        diagram,
        multiport,
        work: cases.work,
        options,
        samples,
        forms,
        fallback,
        wants_fallback: tuning.fallback,
    })
}

impl Plan {
    pub fn spec<'a>(&'a self, problem: &'a Problem) -> Specification<'a> {
        let Self { float, tolerance, band, effort, work, ref samples, .. } = *self;
        Specification {
            problem,
            target: Target::Transfer,
            float,
            tolerance,
            band,
            samples,
            effort,
            work,
            is_precise: false,
        }
    }

    /// The choices that made it.
    fn tuning(&self) -> Tuning {
        let Self { float, tolerance, band, effort, form, wants_fallback: fallback, .. } = *self;
        let (tolerance, band, coverage) = (Some(tolerance), Some(band), self.coverage.clone());
        Tuning { form, float, tolerance, band, effort, fallback, coverage }
    }

    fn fallback_routine(&self, parts: Parts) -> Option<(Routine, Arithmetic)> {
        let fallback = self.fallback.as_ref()?;
        Some((fallback.routine(&fallback.program, parts, self.float), fallback.arithmetic))
    }

    /// Whether it needs a fallback, and none passed the guard.
    pub fn lacks_fallback(&self) -> bool {
        self.wants_fallback && !self.point.is_total && self.fallback.is_none()
    }

    pub fn vertices(&self) -> Option<usize> {
        self.diagram.as_ref().ok().map(pddc_diagram::Diagram::vertices)
    }
}

/// The band that was asked for, else that of the `.ac` line, else one from the values. It starts
/// above 0 Hz, which is always checked by itself.
pub fn band(problem: &Problem, asked: Option<[f64; 2]>) -> [f64; 2] {
    let from_grid = problem.circuit.grid.as_ref().map(|grid| span(&grid.frequencies()));
    let natural = || guard::natural_band(problem, &Values::new(problem, &guard::centres(problem)));
    match asked.or(from_grid) {
        Some([low, high]) if low > 0.0 => [low, high],
        Some([_, high]) if high > 0.0 => [natural()[0].min(1e-3 * high), high],
        _ => natural(),
    }
}

/// The inputs and outputs whose function has no terms.
pub fn nulls(problem: &Problem, diagram: &Diagram) -> Vec<(usize, usize)> {
    let pairs = (0..problem.inputs.len())
        .flat_map(|input| (0..problem.outputs.len()).map(move |output| (input, output)));
    let is_null = |&(input, output): &(usize, usize)| {
        problem.inputs[input]
            .drive
            .iter()
            .all(|&(source, _)| diagram.numerators[source][output].factor == 0)
    };
    pairs.filter(is_null).collect()
}

fn check_range(problem: &Problem, float: Float) -> Result<(), Diagnostic> {
    // A value that the bias gives may be as good as 0.
    let is_given = |symbol: &&Symbol| {
        !problem.circuit.follows
            || problem.circuit.quantities[symbol.quantity].role != Role::SmallSignal
    };
    for symbol in problem.symbols.iter().filter(is_given) {
        let nominal = symbol.nominal.unwrap_or(0.0);
        if (float.round(nominal) - nominal).abs() > 2.0 * float.roundoff() * nominal.abs() {
            let quantity = &problem.circuit.quantities[symbol.quantity];
            let message =
                format!("`{}` = {nominal:e} does not fit an {}", quantity.name, float.name());
            return Err(Diagnostic::error(message)
                .at(quantity.span, "this value")
                .help("leave it out of `--symbols`, or use `--float f64`"));
        }
    }
    Ok(())
}
