//! Generated kernels beside sparse solvers, on one thread. Each timed unit is 1,000 points.

mod equations;
mod filter;
#[cfg(feature = "klu")]
mod klu;
mod sparse_lu;

use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};
use num_complex::Complex64;

use equations::Equations;

const POINTS: usize = 1000;
/// Parameter sets that a benchmark goes round, so that no call repeats the one before.
const SETS: usize = 100;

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
    group.bench_function(name, |bencher| {
        bencher.iter(|| points.iter().map(|&(hz, _)| solve(hz)).sum::<Complex64>())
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
    let run =
        || sets.iter().cycle().zip(hz).for_each(|(p, &hz)| _ = black_box(&each(black_box(p), hz)));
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
    group.bench_function(name, |bencher| {
        bencher.iter(|| sweep(black_box(sets.next().unwrap()), hz, black_box(&mut out)))
    });
}

/// Defines a module for each circuit, with its two kernels and its `bench`.
macro_rules! circuits {
    ($($name:ident $(with $extra:ident)?),*) => {$(
        mod $name {
            mod all {
                include!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".rs"));
            }
            mod knobs {
                include!(concat!(env!("OUT_DIR"), "/", stringify!($name), "_knobs.rs"));
            }
            use super::*;

            pub fn bench(criterion: &mut Criterion) {
                let equations = Equations::parse(include_str!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".equations")));
                let (hz, mut group) = (equations.frequencies(POINTS), criterion.benchmark_group(stringify!($name)));
                group.throughput(Throughput::Elements(POINTS as u64));

                let sets: Vec<_> = designs(knobs::Params::NOMINAL.to_array()).map(knobs::Params::from_array).collect();
                time_sweeps(&mut group, "knobs_sweep", &sets, &hz, knobs::sweep);
                let sets: Vec<_> = designs(all::Params::NOMINAL.to_array()).map(all::Params::from_array).collect();
                time_sweeps(&mut group, "sweep", &sets, &hz, all::sweep);
                let mut out = [all::Complex::default(); SETS];
                let mut batch = |&hz: &f64| all::eval_batch(black_box(&sets), hz, black_box(&mut out));
                group.bench_function("eval_batch", |bencher| bencher.iter(|| hz.iter().step_by(SETS).for_each(&mut batch)));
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

circuits!(ua741 with gradient, ua741_full, bandpass13, ladder100, mesh12, sallen_key);

fn main() {
    let criterion = Criterion::default().warm_up_time(Duration::from_millis(300));
    let mut criterion = criterion
        .measurement_time(Duration::from_secs(1))
        .sample_size(20)
        .nresamples(2000)
        .configure_from_args();
    bench_circuits(&mut criterion);
    filter::bench(&mut criterion);
    criterion.final_summary();
}
