//! The kernels that are made on request, beside that of the transfer functions.

use std::fmt::Display;

use pdd_runtime::rt::math::power_of_two;
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_circuit::problem::Problem;
use pddc_circuit::system::System;
use pddc_ir::derive::{self, Seed};
use pddc_ir::schedule::schedule;
use pddc_ir::{Parts, Program, Value, with_split_constants};

use super::derived::Derivation;
use super::{
    Candidate, Failure, Fallback, Kernel, NoForm, Plan, Progress, Tuning, cases, plan_for, search,
};
use crate::form::{Form, Lowering, Target, coefficients};
use crate::guard::{Assessment, Cases, Measure};

/// What to generate beside `eval`, `sweep` and `eval_batch`.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    pub gradient: bool,
    /// The names of the symbols to take second derivatives by.
    pub hessian: Vec<String>,
    pub group_delay: bool,
    /// The highest power of s, which is `usize::MAX` for all.
    pub coefficients: Option<usize>,
    pub noise: bool,
}

/// Each is for the first input and the first output.
#[derive(Default)]
pub struct Extras {
    pub gradient: Option<Kernel>,
    /// With the indices of its symbols.
    pub hessian: Option<(Kernel, Vec<usize>)>,
    pub group_delay: Option<Kernel>,
    pub coefficients: Option<Coefficients>,
    /// With the names of its sources.
    pub noise: Option<(Kernel, Vec<String>)>,
}

impl Extras {
    /// Each kernel, with the name of its function.
    pub fn kernels(&self) -> impl Iterator<Item = (&'static str, &Kernel)> {
        let all = [
            ("gradient", self.gradient.as_ref()),
            ("hessian", self.hessian.as_ref().map(|(kernel, _)| kernel)),
            ("group_delay", self.group_delay.as_ref()),
            ("coefficients", self.coefficients.as_ref().map(|coefficients| &coefficients.kernel)),
            ("noise", self.noise.as_ref().map(|(kernel, _)| kernel)),
        ];
        all.into_iter().filter_map(|(name, kernel)| Some((name, kernel?)))
    }
}

pub struct Coefficients {
    /// Gives those of the numerator, and then those of the denominator.
    pub kernel: Kernel,
    pub lengths: [usize; 2],
    /// The unit of s, in rad/s.
    pub unit: f64,
}

pub fn extras(
    problem: &Problem,
    plan: &Plan,
    wanted: &Wanted,
    progress: Progress,
) -> Result<Extras> {
    let mut extras = Extras::default();
    let chosen: Vec<_> =
        wanted.hessian.iter().map(|name| symbol(problem, name)).collect::<Result<_>>()?;
    let has_derivatives = wanted.gradient || wanted.group_delay || !chosen.is_empty();
    if has_derivatives || wanted.coefficients.is_some() {
        progress("checking the derived functions", 0.0);
        let cases = &cases(Target::Transfer, problem, &plan.tuning())?;
        if has_derivatives {
            extras = derivatives(problem, plan, cases, wanted, chosen)?;
        }
        let polynomials = |order| polynomials(problem, plan, cases, order, progress);
        extras.coefficients = wanted.coefficients.map(polynomials).transpose()?;
    }
    if wanted.noise {
        extras.noise = Some(noise(problem, plan, progress)?);
    }
    Ok(extras)
}

fn derivatives(
    problem: &Problem,
    plan: &Plan,
    cases: &Cases,
    wanted: &Wanted,
    chosen: Vec<usize>,
) -> Result<Extras> {
    let spec = &plan.spec(problem);
    let system = System::new(problem, |id| plan.options.impedances[id.index()]);
    let fallback = Fallback::precise(spec, plan.diagram.as_ref().ok(), &system)
        .or_else(|| Fallback::of_multiport(spec, plan.multiport.as_ref()?, &plan.point));
    // An expansion on vectors would hide how the coefficients depend on the symbols.
    let passed = plan.forms.iter().filter_map(|(_, outcome)| outcome.as_ref().ok());
    let mut forms: Vec<_> =
        passed.map(|one| Candidate { vector_expansion: None, ..one.clone() }).collect();
    forms.sort_by_key(|one| (one.form != plan.point.form, one.point_cost() as u64));
    let forms: Vec<_> = forms.iter().collect();

    let kernel = |name, measure, parts, derive: &dyn Fn(&Program, Seed) -> Program, for_sweeps| {
        let precise = fallback
            .as_ref()
            .map(|one| one.routine(&derive(&one.program, Seed::One), parts, plan.float));
        let derive = &|program: &Program, form| {
            derive(program, if form == Form::Sequence { Seed::One } else { Seed::Raised })
        };
        Derivation { name, measure, parts, derive, precise }
            .kernel(plan, spec, cases, &forms, for_sweeps)
    };
    let mut extras = Extras::default();
    if wanted.gradient {
        let derive = |h: &Program, seed| derive::gradient(h, problem.symbols.len(), seed);
        extras.gradient = Some(kernel("gradient", Measure::Gradient, Parts::Both, &derive, None)?);
    }
    if !chosen.is_empty() {
        let derive = |h: &Program, seed| derive::hessian(h, &chosen, seed);
        let kernel = kernel("hessian", Measure::Hessian(&chosen), Parts::Both, &derive, None)?;
        extras.hessian = Some((kernel, chosen.clone()));
    }
    if wanted.group_delay {
        let (derive, sweep) = (|h: &Program, _| derive::group_delay(h), Some(&plan.sweep));
        extras.group_delay =
            Some(kernel("group_delay", Measure::GroupDelay, Parts::Real, &derive, sweep)?);
    }
    Ok(extras)
}

fn symbol(problem: &Problem, name: &str) -> Result<usize> {
    let names = || {
        problem
            .symbols
            .iter()
            .map(|symbol| problem.circuit.quantities[symbol.quantity].name.as_str())
    };
    names().position(|other| other.eq_ignore_ascii_case(name)).ok_or_else(|| {
        Diagnostic::error(format!(
            "`{name}` is not a run-time symbol, so there is no derivative by it"
        ))
        .suggest(name, names())
        .help("`--symbols` chooses what stays variable")
    })
}

fn polynomials(
    problem: &Problem,
    plan: &Plan,
    cases: &Cases,
    order: usize,
    progress: Progress,
) -> Result<Coefficients> {
    let refuse = |reason: &dyn Display| {
        Diagnostic::error(format!("the coefficients are not available: {reason}"))
    };
    let spec = plan.spec(problem);
    let diagram = plan.diagram.as_ref().map_err(|reason| refuse(reason))?;
    let cheaper = (order == usize::MAX)
        .then(|| search::for_expansion(&spec, diagram, &plan.options, progress));
    let cheaper = cheaper.flatten();
    let lower = |lowering: &mut Lowering| -> Result<_> {
        let expanded =
            coefficients::lowest(&spec, lowering, cheaper.as_ref().unwrap_or(diagram), order);
        let mut expanded = expanded.map_err(|reason| {
            refuse(&reason).help(
                "`--coefficients=N` stops at the power N of s, if the circuit is rational in s",
            )
        })?;
        let numerator =
            coefficients::first_numerator(lowering, &expanded.polynomials).ok_or_else(|| {
                refuse(&"the sources differ in phase").help("choose one source with `--in`")
            })?;
        Ok(([numerator, expanded.polynomials.swap_remove(0)], expanded.octaves))
    };
    let (mut fast, mut precise) = (Lowering::new(problem), Lowering::new(problem));
    precise.nudge(spec.samples);
    let ((polynomials, octaves), (mut nudged, _)) = (lower(&mut fast)?, lower(&mut precise)?);
    let lengths = [polynomials[0].len(), polynomials[1].len()];
    nudged.iter_mut().zip(lengths).for_each(|(values, length)| values.resize(length, Value::ZERO));
    // A short circuit makes them all infinite alike.
    let size = precise.ir.peak_of(&nudged[1]);
    let nudged =
        nudged.concat().into_iter().map(|value| precise.ir.exact_div(value, size)).collect();
    let precise = with_split_constants(&Parts::Real.split(&precise.ir.finish(nudged)), plan.float);

    // Products of values far from nominal could underflow unseen, so the range always has an end.
    let (log_octaves, hz) = (Assessment::FULL_SPAN - 1, [0.0, f64::INFINITY]);
    let found = Assessment { hz, log_octaves, ..plan.point.found };
    let base =
        Candidate::new(&spec, Form::Coefficients, fast.finish_with(polynomials.concat()), found);
    let derivation = Derivation {
        name: "coefficients",
        measure: Measure::Coefficients { numerator: lengths[0], octaves },
        parts: Parts::Real,
        derive: &|program, _| program.clone(),
        precise: Some(schedule(&precise)),
    };
    let kernel = Kernel { staged: None, ..derivation.kernel(plan, &spec, cases, &[&base], None)? };
    Ok(Coefficients { kernel, lengths, unit: power_of_two(octaves) })
}

fn noise(problem: &Problem, plan: &Plan, progress: Progress) -> Result<(Kernel, Vec<String>)> {
    let tuning = Tuning { form: Some(Form::Sequence), ..plan.tuning() };
    let plan =
        plan_for(Target::Noise, problem, &tuning, progress).map_err(|failure| match failure {
            Failure::Problem(error) => error,
            Failure::NoForm(refused) => {
                let message = format!("the noise cannot be compiled: {refused}");
                NoForm { was_chosen: false, ..refused }.advised(message)
            }
        })?;
    let sources = System::new(problem, |_| false).noise_sources(problem);
    let names = sources.into_iter().map(|source| source.name).collect();
    let powers = plan.point.derived(Clone::clone, Parts::Real, f64::INFINITY);
    Ok((Kernel::new(&powers, &powers, plan.fallback_routine(Parts::Real)), names))
}
