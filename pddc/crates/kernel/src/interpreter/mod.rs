//! Evaluates a kernel as its generated code would, without compiling it.

mod products;
mod rational;

use std::borrow::Cow;
use std::ops::Range;

use num_complex::Complex64;
use pdd_runtime::rt::drive::in_trust_region;
use pdd_runtime::rt::native::Native;
use pdd_runtime::rt::{all_finite, cpu};
use pddc_ir::Float;
use pddc_ir::machine::{Machine, PreciseMachine, Runs};
use pddc_ir::schedule::{Hoisted, Routine};

use crate::plan::{Arithmetic, Kernel, Rational, TrustRegion};
use products::Expander;
use rational::Horner;

/// A shorter sweep runs its points whole.
const FEWEST_HOISTED: usize = 32;
/// An expansion for a batch runs as fast here as in generated code, and other routes about so many
/// times slower.
const SLOWDOWN: usize = 3;
const POINTS_AT_ONCE: usize = 2048;

/// May be shared between threads.
pub struct Interpreter {
    /// From the fastest for long sweeps to the last resort.
    routes: Vec<Route>,
}

struct Route {
    expander: Option<Expander>,
    prepare: Option<Machine>,
    main: Main,
    trust_region: Option<TrustRegion>,
    /// The fewest points for which it is tried.
    from: usize,
}

enum Main {
    Fast(Machine),
    Wide(Machine),
    Precise(PreciseMachine),
    Rational(Horner),
}

impl Interpreter {
    pub fn new(kernel: &Kernel, float: Float) -> Self {
        let machine = |routine: &Routine| Machine::new(routine, float);
        let route = |main, trust_region: &Option<TrustRegion>| Route {
            expander: None,
            prepare: None,
            main,
            trust_region: trust_region.clone(),
            from: 0,
        };
        let in_stages = |stages: [&Routine; 2], rational: Option<&Rational>, trust_region, from| {
            let (prepare, main) = match rational.filter(|_| float == Float::F64) {
                Some(rational) => {
                    let (coefficients, horner) = Horner::new(rational);
                    (machine(&coefficients), Main::Rational(horner))
                }
                None => (machine(stages[0]), Main::Fast(machine(stages[1]))),
            };
            Route { prepare: Some(prepare), from, ..route(main, trust_region) }
        };
        let batched = kernel.batched.as_ref().filter(|_| float == Float::F64).map(|own| {
            let (stages, rational) = ([&own.finish, &own.frequency], own.rational.as_deref());
            let expander = Some(Expander::new(own));
            Route {
                expander,
                ..in_stages(stages, rational, &own.trust_region, own.from / SLOWDOWN)
            }
        });
        let staged = kernel.staged.as_ref().map(|own| {
            let (stages, rational) = ([&own.prepare, &own.frequency], own.rational.as_deref());
            in_stages(stages, rational, &own.trust_region, own.from)
        });
        let hoisted = kernel.hoisted.as_ref().map(|Hoisted { early, late }| {
            in_stages([early, late], None, &kernel.point_trust_region, FEWEST_HOISTED)
        });
        let point = route(Main::Fast(machine(&kernel.point)), &kernel.point_trust_region);
        let fallback =
            kernel.fallback.as_ref().and_then(|(routine, arithmetic)| match arithmetic {
                Arithmetic::Wide => Some(Main::Wide(machine(routine))),
                Arithmetic::Precise => PreciseMachine::new(routine, float).map(Main::Precise),
            });
        let fallback = fallback.map(|main| route(main, &None));
        Self {
            routes: [batched, staged, hoisted, Some(point), fallback]
                .into_iter()
                .flatten()
                .collect(),
        }
    }

    /// The results for one set of symbols: by frequency, then by input and output.
    pub fn sweep(&self, symbols: &[f64], hz: &[f64]) -> Vec<Complex64> {
        self.run(Runs::sweep(symbols, hz)).0
    }

    /// The sweeps one after the other, and whether every result is finite.
    pub fn run(&self, runs: Runs) -> (Vec<Complex64>, bool) {
        let (mut all, mut is_finite) = (Vec::new(), true);
        self.stream(runs, |_, results, is_whole| {
            all.extend_from_slice(results);
            is_finite &= is_whole;
        });
        (all, is_finite)
    }

    /// The same for a few sets at a time, whose results then stay in the cache. `take` is told which.
    /// No set's results depend on the others.
    pub fn stream(&self, runs: Runs, mut take: impl FnMut(Range<usize>, &mut [Complex64], bool)) {
        let mut routes = self.routes.iter().filter(|route| runs.hz.len() >= route.from);
        let Some(first) = routes.next() else { return };
        let (prepared, mut out) = (first.prepare(runs), Vec::new());
        let at_once = 1 << (POINTS_AT_ONCE / runs.hz.len().max(1)).max(1).ilog2();
        for sets in (0..runs.sets).step_by(at_once).map(|at| at..runs.sets.min(at + at_once)) {
            let own = runs.part(sets.clone());
            let is_finite =
                first.finish(own, Runs { inputs: &prepared, ..runs }.part(sets.clone()), &mut out);
            let mut mend_by =
                |route: &Route| mend(&mut out, own, |symbols, hz| route.sweep(symbols, hz));
            let is_finite = is_finite || routes.clone().any(&mut mend_by);
            if !is_finite {
                // A check spoils one part of a complex result, and the other is no better.
                out.iter_mut()
                    .filter(|z| z.is_nan())
                    .for_each(|z| *z = Complex64::new(f64::NAN, f64::NAN));
            }
            take(sets, &mut out, is_finite);
        }
    }
}

/// Has `sweep` try again for each row of `results` that is not finite. Gives whether all now are.
pub fn mend(
    results: &mut [Complex64],
    runs: Runs,
    sweep: impl Fn(&[f64], &[f64]) -> Vec<Complex64>,
) -> bool {
    if results.is_empty() {
        return true;
    }
    let length = results.len() / runs.sets;
    let width = length / runs.hz.len();
    for (set, results) in
        results.chunks_mut(length).enumerate().filter(|(_, results)| !all_finite(results))
    {
        let rows = runs.hz.iter().copied().zip(results.chunks_mut(width));
        let (hz, rows): (Vec<_>, Vec<_>) = rows.filter(|(_, row)| !all_finite(row)).unzip();
        let again = sweep(runs.set(set), &hz);
        // An infinity says more than no answer at all.
        let is_answer = |row: &[Complex64]| !row.iter().all(|z| z.re.is_nan() && z.im.is_nan());
        for (row, again) in
            rows.into_iter().zip(again.chunks(width)).filter(|(_, again)| is_answer(again))
        {
            row.copy_from_slice(again);
        }
    }
    all_finite(results)
}

impl Route {
    fn sweep(&self, symbols: &[f64], hz: &[f64]) -> Vec<Complex64> {
        let (runs, mut out) = (Runs::sweep(symbols, hz), Vec::new());
        self.finish(runs, Runs::sweep(&self.prepare(runs), hz), &mut out);
        out
    }

    /// By set, the inputs of `main`.
    fn prepare<'a>(&self, runs: Runs<'a>) -> Cow<'a, [f64]> {
        let Some(prepare) = &self.prepare else { return runs.inputs.into() };
        let expanded = self.expander.as_ref().map(|expander| expander.run(runs));
        let inputs = expanded.as_deref().unwrap_or(runs.inputs);
        prepare.run::<Native, f64>(Runs { inputs, hz: &[0.0], ..runs }).into()
    }

    /// Gives whether all that it puts in `out` is finite.
    fn finish(&self, runs: Runs, prepared: Runs, out: &mut Vec<Complex64>) -> bool {
        let mut put = |results: Vec<Complex64>| {
            *out = results;
            all_finite(out)
        };
        let mut is_finite = match &self.main {
            Main::Fast(machine) => put(machine.run::<Native, _>(prepared)),
            Main::Wide(machine) => put(machine.run_wide(prepared)),
            Main::Precise(machine) => {
                let reals = machine.run(prepared);
                put(reals.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect())
            }
            Main::Rational(horner) => horner.run(prepared, out),
        };
        if let Some(TrustRegion { floors, log_octaves }) = &self.trust_region {
            let length = out.len() / runs.sets.max(1);
            let is_outside = |&set: &usize| {
                let symbols = runs.set(set);
                !cpu::on_vectors(
                    floors.len(),
                    #[inline(always)]
                    || in_trust_region(&[&symbols[..floors.len()]], floors, *log_octaves),
                )
            };
            for set in (0..runs.sets).filter(is_outside) {
                out[set * length..][..length].fill(Complex64::new(f64::NAN, f64::NAN));
                is_finite = false;
            }
        }
        is_finite
    }
}
