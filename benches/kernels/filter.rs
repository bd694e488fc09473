//! The tone stack's `step`, beside a third-order direct form as one would write it by hand.

use std::hint::black_box;

use criterion::{Criterion, SamplingMode, Throughput};

mod tone_stack {
    include!(concat!(env!("OUT_DIR"), "/tone_stack.rs"));
}

use tone_stack::{Coefficients, Filter, Params};

const SAMPLES: usize = 1000;
const SAMPLE_HZ: f64 = 48e3;

/// Direct form II, transposed.
struct DirectForm {
    b: [f64; 4],
    a: [f64; 4],
    state: [f64; 3],
}

impl DirectForm {
    /// The bilinear transform of the circuit's polynomials.
    fn new(p: &Params) -> Self {
        /// (1 − 1/z)^n · (1 + 1/z)^(3 − n), by n.
        const POWERS: [[f64; 4]; 4] =
            [[1., 3., 3., 1.], [1., 1., -1., -1.], [1., -1., -1., 1.], [1., -3., 3., -1.]];
        let Coefficients { numerator, denominator } = tone_stack::coefficients(p);
        let k = 2.0 * SAMPLE_HZ / Coefficients::UNIT;
        let [b, a] = [numerator, denominator].map(|polynomial| -> [f64; 4] {
            std::array::from_fn(|at| {
                (0..4).map(|n| polynomial[n] * k.powi(n as i32) * POWERS[n][at]).sum()
            })
        });
        Self { b: b.map(|b| b / a[0]), a: a.map(|each| each / a[0]), state: [0.0; 3] }
    }

    #[inline]
    fn step(&mut self, x: f64) -> f64 {
        let Self { b, a, state: [first, second, third] } = *self;
        let y = b[0] * x + first;
        self.state =
            [b[1] * x + second - a[1] * y, b[2] * x + third - a[2] * y, b[3] * x - a[3] * y];
        y
    }
}

#[inline(never)]
fn run<F>(filter: &mut F, step: impl Fn(&mut F, f64) -> f64, input: &[f64], output: &mut [f64]) {
    input.iter().zip(output).for_each(|(&x, y)| *y = step(filter, x));
}

pub fn bench(criterion: &mut Criterion) {
    let p = black_box(Params::NOMINAL);
    let (mut filter, mut direct) = (Filter::new(&p, SAMPLE_HZ), DirectForm::new(&p));
    let input: Vec<_> = (0..SAMPLES).map(|n| (0.003 * (n * n) as f64).sin()).collect();
    let (mut output, mut expected) = (vec![0.0; SAMPLES], vec![0.0; SAMPLES]);
    run(&mut filter, Filter::step, &input, &mut output);
    run(&mut direct, DirectForm::step, &input, &mut expected);
    assert!(output.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-8), "the filters differ");

    let mut group = criterion.benchmark_group("tone_stack");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(SAMPLES as u64));
    group.bench_function("step", |bencher| {
        bencher.iter(|| run(black_box(&mut filter), Filter::step, &input, black_box(&mut output)))
    });
    group.bench_function("direct_form", |bencher| {
        bencher
            .iter(|| run(black_box(&mut direct), DirectForm::step, &input, black_box(&mut output)))
    });
    group.bench_function("set_params", |bencher| {
        let turned = |n: usize| Params { bass: n as f64 / SAMPLES as f64, ..p };
        bencher.iter(|| (0..SAMPLES).for_each(|n| black_box(&mut filter).set_params(&turned(n))))
    });
}
