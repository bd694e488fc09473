//! Generated kernels beside sparse solvers, on one thread. The samples are short and many, since a shared
//! machine leaves only some of them undisturbed.

mod equations;
mod filter;
#[cfg(feature = "klu")]
mod klu;
mod sparse_lu;

use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use num_complex::Complex64;

use equations::Equations;

const POINTS: usize = 1000;
/// Parameter sets that a benchmark goes round, so that no call repeats the one before.
const SETS: usize = 100;
/// The designs of a `sweep_batch` of 100 points, and of 1,000.
const BATCHES: [usize; 2] = [32, 8];
/// What is slow is timed on every so many of the points.
const THINNING: usize = 10;

type Group<'a> = BenchmarkGroup<'a, WallTime>;

/// Values within 10 % of nominal.
fn designs<const N: usize>(nominal: [f64; N]) -> impl Iterator<Item = [f64; N]> {
    let scatter = |index: usize| 0.9 + 0.2 * (index as f64 * std::f64::consts::SQRT_2).fract();
    (0..SETS).map(move |set| std::array::from_fn(|index| nominal[index] * scatter(set * N + index)))
}

/// Times a peer, once it has given the kernel's numbers.
fn time_peer(
    group: &mut Group,
    name: &str,
    points: &[(f64, Complex64)],
    mut solve: impl FnMut(f64) -> Complex64,
) {
    let peak = points.iter().map(|(_, expected)| expected.norm()).fold(0.0, f64::max);
    for &(hz, expected) in points {
        let found = solve(hz);
        assert!(
            (found - expected).norm() <= 1e-6 * peak,
            "{name} gives {found} at {hz} Hz, and pddc {expected}"
        );
    }
    group.throughput(Throughput::Elements((POINTS / THINNING) as u64));
    group.bench_function(name, |bencher| {
        bencher
            .iter(|| points.iter().step_by(THINNING).map(|&(hz, _)| solve(hz)).sum::<Complex64>())
    });
}

fn time_peers(group: &mut Group, equations: &Equations, points: &[(f64, Complex64)]) {
    #[cfg(feature = "klu")]
    for (name, scale) in [("klu_scaled", klu::SCALED), ("klu_unscaled", klu::UNSCALED)] {
        time_peer(group, name, points, klu::solver(equations, scale));
    }
    time_peer(group, "faer", points, sparse_lu::solver(equations));
}

/// Calls `each` for every frequency, with another parameter set each time.
fn time_points<P, T>(
    group: &mut Group,
    name: &str,
    sets: &[P],
    hz: &[f64],
    each: impl Fn(&P, f64) -> T,
) {
    let run = || {
        sets.iter()
            .cycle()
            .zip(hz.iter().step_by(THINNING))
            .for_each(|(p, &hz)| _ = black_box(&each(black_box(p), hz)))
    };
    group.throughput(Throughput::Elements((POINTS / THINNING) as u64));
    group.bench_function(name, |bencher| bencher.iter(run));
}

fn time_sweeps<P, C: Clone + Default>(
    group: &mut Group,
    name: &str,
    sets: &[P],
    hz: &[f64],
    sweep: fn(&P, &[f64], &mut [C]),
) {
    let (mut sets, mut out) = (sets.iter().cycle(), vec![C::default(); hz.len()]);
    group.throughput(Throughput::Elements(POINTS as u64));
    group.bench_function(name, |bencher| {
        bencher.iter(|| sweep(black_box(sets.next().unwrap()), hz, black_box(&mut out)))
    });
}

fn time_batches<P, C: Clone + Default>(
    group: &mut Group,
    sets: &[P],
    hz: &[f64],
    sweep_batch: fn(&[P], &[f64], &mut [C]),
) {
    let mut out = vec![C::default(); sets.len() * hz.len()];
    group.throughput(Throughput::Elements(out.len() as u64));
    group.bench_function(format!("sweep_batch_{}", hz.len()), |bencher| {
        bencher.iter(|| sweep_batch(black_box(sets), hz, black_box(&mut out)))
    });
}

/// Defines a module for each circuit, with its two kernels and its `bench`.
macro_rules! circuits {
    ($($name:ident $(with $extra:ident)?),*) => {$(
        mod $name {
            mod all {
                include!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".rs"));
            }
            pub mod knobs {
                include!(concat!(env!("OUT_DIR"), "/", stringify!($name), "_knobs.rs"));
            }
            use super::*;

            pub fn bench(criterion: &mut Criterion) {
                let equations = Equations::parse(include_str!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".equations")));
                let (hz, mut group) = (equations.frequencies(POINTS), criterion.benchmark_group(stringify!($name)));
                group.sampling_mode(SamplingMode::Flat);

                let sets: Vec<_> = designs(knobs::Params::NOMINAL.to_array()).map(knobs::Params::from_array).collect();
                time_sweeps(&mut group, "knobs_sweep", &sets, &hz, knobs::sweep);
                let sets: Vec<_> = designs(all::Params::NOMINAL.to_array()).map(all::Params::from_array).collect();
                time_sweeps(&mut group, "sweep", &sets, &hz, all::sweep);
                time_batches(&mut group, &sets[..BATCHES[0]], &equations.frequencies(100), all::sweep_batch);
                time_batches(&mut group, &sets[..BATCHES[1]], &hz, all::sweep_batch);
                let mut out = [all::Complex::default(); SETS];
                let mut each = hz.iter().cycle();
                let mut batch = || all::eval_batch(black_box(&sets), *each.next().unwrap(), black_box(&mut out));
                group.throughput(Throughput::Elements(SETS as u64));
                group.bench_function("eval_batch", |bencher| bencher.iter(&mut batch));
                time_points(&mut group, "eval", &sets, &hz, all::eval);
                $(time_points(&mut group, stringify!($extra), &sets, &hz, all::$extra);)?

                let nominal = hz.iter().map(|&hz| (hz, all::eval(&all::Params::NOMINAL, hz)));
                let points: Vec<_> = nominal.map(|(hz, h)| (hz, Complex64::new(h.re, h.im))).collect();
                time_peers(&mut group, &equations, &points);
            }
        })*

        fn bench_circuits(criterion: &mut Criterion) {
            $($name::bench(criterion);)*
        }
    };
}

circuits!(ua741 with gradient, ua741_avx2, ua741_full, bandpass13, ladder100, mesh12, sallen_key);

/// What `pddc sweep` does, as a program around the generated code.
fn bench_csv(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("ua741");
    let hz: Vec<_> = (0..POINTS).map(|step| 1e10f64.powf(step as f64 / POINTS as f64)).collect();
    let (mut out, mut text) = (vec![Default::default(); POINTS], Vec::new());
    let mut print = || {
        ua741::knobs::sweep(black_box(&Default::default()), &hz, &mut out);
        text.clear();
        for (&hz, h) in hz.iter().zip(&out) {
            for (number, end) in [(hz, b','), (h.re, b','), (h.im, b'\n')] {
                text.extend_from_slice(zmij::Buffer::new().format(number).as_bytes());
                text.push(end);
            }
        }
        black_box(&text);
    };
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(POINTS as u64));
    group.bench_function("knobs_csv", |bencher| bencher.iter(&mut print));
}

fn main() {
    let criterion = Criterion::default().warm_up_time(Duration::from_millis(20));
    let mut criterion = criterion
        .measurement_time(Duration::from_millis(100))
        .sample_size(100)
        .nresamples(1001)
        .configure_from_args();
    bench_circuits(&mut criterion);
    bench_csv(&mut criterion);
    filter::bench(&mut criterion);
    criterion.final_summary();
}
