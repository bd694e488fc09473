//! Every generated function, in every form and both floats, on seeded random circuits: a result is
//! right or not finite, and within the stated range it is finite.

mod routes;
mod truth;

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64;
use pddc_base::random::Random;
use pddc_circuit::netlist::Source;
use pddc_circuit::problem::Problem;
use pddc_emit::Unit;
use pddc_ir::Float;
use pddc_kernel::form::Form;
use pddc_kernel::plan::{Coefficients, Wanted};

use crate::settings::Settings;
use crate::tests::oracle::{self, compile};
use routes::Routes;
use truth::{Function, Oracle, Truth};

const BAND: [f64; 2] = [10.0, 1e5];
/// What the manual allows: this many times what one rounding of every value does to the result.
const ROUNDINGS: f64 = 32.0;

#[derive(Debug, Default)]
struct Counts {
    compared: usize,
    /// They were right only by the allowance for ill-conditioned points.
    excused: usize,
    /// Outside the stated range, or at an ill-conditioned point.
    not_finite: usize,
    wrong: usize,
    /// Not finite within the stated range.
    missing: usize,
    /// As times the tolerance, after the allowance.
    worst: f64,
}

/// A random circuit with a pot. One in four has a line, every other one has values spread over four
/// decades, and one in three has few symbols.
fn circuit(seed: u64) -> Settings {
    let mut settings = oracle::random(seed);
    let Source::Inline { text, .. } = &mut settings.source else { unreachable!() };
    let mut more = String::from(
        ".param x=0.5\nRPA n1 wiper {4096*(1-x)}\nRPB wiper foot {4096*x}\nRPF foot 0 470\nCP wiper 0 47n\n",
    );
    if seed % 4 == 3 {
        more += "T1 foot 0 far 0 Z0=300 TD=20u\nRT far 0 1k\n";
    }
    *text = text.replace(".end\n", &format!("{more}.end\n"));
    let (random, mut few) = (&mut Random::new(seed), vec!["x".to_owned()]);
    let mut is_inside = false;
    let card = |line: &str| {
        is_inside = line.starts_with(".subckt") || is_inside && line != ".ends";
        let Some((rest, value)) =
            line.rsplit_once(' ').filter(|_| line.starts_with(['R', 'L', 'C', 'G', 'K']))
        else {
            return format!("{line}\n");
        };
        let Ok(value) = value.parse::<f64>() else { return format!("{line}\n") };
        few.extend(
            rest.split(' ').next().filter(|_| !is_inside && random.below(3) == 0).map(String::from),
        );
        let is_spread = seed % 2 == 1 && !line.starts_with('K');
        format!(
            "{rest} {:e}\n",
            value * if is_spread { 10f64.powi(random.below(5) as i32 - 2) } else { 1.0 }
        )
    };
    *text = text.lines().map(card).collect();
    settings.request.symbols = (seed % 3 == 2).then_some(few);
    settings.tuning.band = Some(BAND);
    settings
}

/// Each with whether it is within the stated range. Every value fits an `f32`.
fn designs(problem: &Problem, random: &mut Random) -> Vec<(Vec<f64>, bool)> {
    let name = |index: usize| {
        problem.circuit.quantities[problem.symbols[index].quantity].name.rsplit('.').next().unwrap()
    };
    let mut draw = |factor: f64, ends: usize| {
        let mut symbols = oracle::scattered(problem, factor, random);
        for (index, symbol) in symbols.iter_mut().enumerate() {
            match &name(index)[..1] {
                "x" => *symbol = (1 + random.below(255)) as f64 / 256.0,
                "K" => *symbol = symbol.clamp(-0.6, 0.6),
                _ => {}
            }
        }
        let has_end = |&index: &usize| name(index).starts_with(['R', 'K', 'x']);
        let knobs: Vec<_> = (0..symbols.len()).filter(has_end).collect();
        let couplings: Vec<_> =
            knobs.iter().copied().filter(|&index| name(index).starts_with('K')).collect();
        for turn in 0..ends {
            let choice = if turn == 1 && !couplings.is_empty() { &couplings } else { &knobs };
            let Some(&index) = choice.get(random.below(choice.len())) else { continue };
            symbols[index] = match &name(index)[..1] {
                "R" => 0.0,
                "K" => 1.0,
                _ => random.below(2) as f64,
            };
        }
        (symbols.into_iter().map(|symbol| Float::F32.round(symbol)).collect(), factor < 256.0)
    };
    [(1.0, 0), (10.0, 0), (10.0, 0), (200.0, 0), (3e4, 0), (1.0, 1), (3.0, 1), (3.0, 2)]
        .map(|(factor, ends)| draw(factor, ends))
        .into()
}

struct Compiled {
    name: String,
    unit: Unit,
    functions: Vec<(Function, Routes)>,
}

fn compiled(
    mut settings: Settings,
    float: Float,
    form: Option<Form>,
    wanted: &Wanted,
) -> Option<Compiled> {
    (settings.tuning.float, settings.tuning.form, settings.wanted) = (float, form, wanted.clone());
    // Noise and coefficients have forms of their own, which may be refused.
    let unit = compile(&settings).or_else(|_| {
        (settings.wanted.noise, settings.wanted.coefficients) = (false, None);
        compile(&settings)
    });
    let (unit, mut functions) = (unit.ok()?, Vec::new());
    for (name, kernel) in unit.extras.kernels().chain([("eval", &unit.transfer)]) {
        let function = match name {
            "eval" => Function::Eval,
            "gradient" => Function::Gradient,
            "hessian" => Function::Hessian,
            "group_delay" => Function::GroupDelay,
            "noise" => Function::Noise,
            _ => Function::Coefficients,
        };
        functions.push((function, Routes::new(kernel, float)));
    }
    Some(Compiled { name: format!("{float:?}, {form:?}"), unit, functions })
}

/// The results in a row, each with the factor by which its own cancellation magnifies an error.
fn results(function: Function, row: &[f64], hz: f64, unit: &Unit) -> Vec<(Complex64, f64)> {
    match (function, &unit.extras.coefficients) {
        (Function::Coefficients, Some(Coefficients { lengths, unit, .. })) => {
            let (s, (above, below)) =
                (Complex64::new(0.0, TAU * hz / unit), row.split_at(lengths[0]));
            let [above, below] = [above, below].map(|all| {
                let terms = all.iter().zip(0..).map(|(value, power)| value * s.powi(power));
                let sum: Complex64 = terms.clone().sum();
                (sum, terms.map(Complex64::norm).sum::<f64>() / sum.norm().max(f64::MIN_POSITIVE))
            });
            vec![(above.0.fdiv(below.0), above.1 + below.1)]
        }
        (Function::GroupDelay | Function::Noise, _) => {
            row.iter().map(|&real| (real.into(), 1.0)).collect()
        }
        _ => row.chunks(2).map(|z| (Complex64::new(z[0], z[1]), 1.0)).collect(),
    }
}

/// How far one rounding of every value, and another step for the differences, moves each result.
/// Ends stay exactly where they are.
fn wobble(
    oracle: &mut Oracle,
    function: Function,
    at: &[f64],
    truth: &[Truth],
    float: Float,
) -> Vec<f64> {
    let (mut wobble, random) = (vec![0.0f64; truth.len()], &mut Random::new(5));
    for octaves in [25, 26, 27, 26] {
        oracle.shake = Some((float.roundoff(), random.below(1 << 20) as u64));
        let shake = |&value: &f64| match value {
            1.0 => value,
            _ => value * (1.0 + 2.0 * float.roundoff() * (random.below(3) as f64 - 1.0)),
        };
        let moved = oracle.truth(function, &at.iter().map(shake).collect::<Vec<_>>(), octaves);
        for (index, wobble) in wobble.iter_mut().enumerate() {
            let miss = |moved: &Vec<Truth>| (moved[index].value - truth[index].value).norm();
            *wobble = wobble.max(moved.as_ref().map_or(f64::INFINITY, miss));
        }
    }
    oracle.shake = None;
    wobble
}

type Tally = BTreeMap<(Function, &'static str), Counts>;

fn compare(
    oracle: &mut Oracle,
    all: &[Compiled],
    function: Function,
    at: &[f64],
    is_in_range: bool,
    seed: u64,
    tally: &mut Tally,
) {
    let Some(truth) = oracle.truth(function, at, 26) else { return };
    let ((&hz, symbols), mut wobbles) = (at.split_last().unwrap(), BTreeMap::new());
    for Compiled { name, unit, functions } in all {
        let Some((_, routes)) = functions.iter().find(|(own, _)| *own == function) else {
            continue;
        };
        let (float, tolerance) = (unit.plan.float, unit.plan.tolerance);
        let counts = tally.entry((function, float.name())).or_default();
        let mut allowance = |index: usize| {
            ROUNDINGS
                * wobbles
                    .entry(float.name())
                    .or_insert_with(|| wobble(oracle, function, at, &truth, float))[index]
        };
        let (underflow, overflow) =
            (2f64.powi(-float.octaves()) / float.roundoff(), 2f64.powi(float.octaves()));
        for row in routes.rows(symbols, hz) {
            let Some((row, left)) = row else {
                let is_plain = |(index, truth): (usize, &Truth)| {
                    truth.scale < overflow && allowance(index) < tolerance * truth.scale
                };
                if is_in_range && truth.iter().enumerate().all(is_plain) {
                    println!("seed {seed}, {name}, {function:?} at {at:?}: not finite");
                    counts.missing += truth.len();
                } else {
                    counts.not_finite += truth.len();
                }
                continue;
            };
            for (index, (found, condition)) in
                results(function, &row, hz, unit).into_iter().enumerate()
            {
                let Truth { value, scale } = truth[index];
                let (miss, allowed) =
                    ((found - value).norm(), tolerance * scale * condition.max(1.0) + underflow);
                let is_plain = miss <= allowed;
                let error =
                    if is_plain { miss } else { (miss - allowance(index)).max(0.0) } / allowed;
                if error > 1.0 {
                    let form = unit.plan.point.form;
                    println!(
                        "seed {seed}, {name} ({form:?}, {left} left), {function:?} {index} at {at:?}: {found:e} for {value:e}, {error:.1e} times too far"
                    );
                }
                counts.compared += 1;
                counts.excused += usize::from(!is_plain && error <= 1.0);
                counts.wrong += usize::from(error > 1.0);
                counts.worst = counts.worst.max(error);
            }
        }
    }
}

fn check(seed: u64, tally: &mut Tally) {
    let settings = circuit(seed);
    let Ok(Unit { problem, .. }) = compile(&settings) else { return };
    let (random, count) = (&mut Random::new(seed), problem.symbols.len());
    let chosen: Vec<_> = [random.below(count), random.below(count)].into();
    let names = chosen
        .iter()
        .map(|&at| problem.circuit.quantities[problem.symbols[at].quantity].name.clone());
    let wanted = Wanted {
        gradient: true,
        hessian: names.collect(),
        group_delay: true,
        coefficients: (seed % 4 != 3).then_some(usize::MAX),
        noise: true,
    };
    let forms = || [None].into_iter().chain(Form::ALL.map(Some));
    let variants = [Float::F64, Float::F32]
        .into_iter()
        .flat_map(|float| forms().map(move |form| (float, form)));
    let all: Vec<_> = variants
        .filter_map(|(float, form)| compiled(settings.clone(), float, form, &wanted))
        .collect();
    let mut oracle = Oracle::new(&problem, &chosen, BAND[0]);
    for (symbols, is_near) in designs(&problem, random) {
        let mut between =
            |low: f64, high: f64| Float::F32.round(low * (high / low).powf(random.unit()));
        let inside = [0; 3].map(|_| (between(BAND[0], BAND[1]), true));
        for (hz, is_inside) in inside
            .into_iter()
            .chain([0.0, between(1e-3, BAND[0]), between(BAND[1], 1e10)].map(|hz| (hz, false)))
        {
            let at = [&symbols[..], &[hz]].concat();
            let functions = [
                Function::Eval,
                Function::Gradient,
                Function::Hessian,
                Function::GroupDelay,
                Function::Noise,
            ];
            for function in functions.into_iter().chain(is_inside.then_some(Function::Coefficients))
            {
                compare(&mut oracle, &all, function, &at, is_near && is_inside, seed, tally);
            }
        }
    }
}

fn run(first_seed: u64, comparisons: usize) {
    let (mut tally, mut seeds) = (Tally::new(), first_seed..);
    while tally.values().map(|counts| counts.compared).sum::<usize>() < comparisons {
        check(seeds.next().unwrap(), &mut tally);
    }
    println!("{} circuits", seeds.start - first_seed);
    tally.iter().for_each(|(key, counts)| println!("{key:?}: {counts:?}"));
    assert!(tally.len() == 12 && tally.values().all(|counts| counts.wrong + counts.missing == 0));
}

#[test]
fn derivatives_by_a_coupling_of_one_have_their_closed_forms() {
    let netlist = "V1 in 0 AC 1\nR1 in a 2\nL1 a 0 3\nL2 out 0 12\nR2 out 0 5\nK1 L1 L2 0.5";
    let mut settings = oracle::inline(netlist);
    (settings.request.symbols, settings.tuning.band) = (Some(vec!["K1".into()]), Some(BAND));
    (settings.wanted.gradient, settings.wanted.hessian) = (true, vec!["K1".into()]);
    let unit = compile(&settings).unwrap();
    let mut oracle = Oracle::new(&unit.problem, &[0], BAND[0]);
    // At the highest, the response has a pole within 1e-10 of this coupling.
    for hz in [10.0, 1e5, 1e9] {
        // H = s·k·√(L₁L₂)·R₂ / (R₁R₂ + s·(L₁R₂ + L₂R₁) + s²·L₁L₂·(1 − k²))
        let s = Complex64::new(0.0, TAU * hz);
        let below = 10.0 + 39.0 * s;
        let (h, u) = (30.0 * s / below, 72.0 * s * s / below);
        for (name, function, expected) in [
            ("gradient", Function::Gradient, h * (1.0 + u)),
            ("hessian", Function::Hessian, h * u * (3.0 + 2.0 * u)),
        ] {
            let truth = oracle.truth(function, &[1.0, hz], 26).unwrap().pop().unwrap().value;
            oracle::assert_near(truth, expected, 1e-13 * expected.norm(), "the oracle");
            let (_, kernel) = unit.extras.kernels().find(|(own, _)| *own == name).unwrap();
            let (row, _) = Routes::new(kernel, Float::F64).rows(&[1.0], hz).remove(0).unwrap();
            let (found, _) = results(function, &row, hz, &unit).pop().unwrap();
            oracle::assert_near(found, expected, 1e-9 * expected.norm(), name);
        }
    }
}

#[test]
fn every_function_is_right_or_not_finite() {
    run(0, 60_000);
}

#[test]
#[ignore = "takes minutes"]
fn every_function_is_right_or_not_finite_a_million_times() {
    run(1000, 1_000_000);
}
