//! The exact response that an approximation must follow. It comes from the circuit's equations,
//! and not from the diagram.

use num_complex::Complex64;
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_base::extended::ExtendedComplex;
use pddc_base::random::Random;
use pddc_base::units::hertz;
use pddc_circuit::problem::{Problem, Symbol};
use pddc_circuit::system::{Reference, Values};

use super::Accuracy;

/// Leaves room for the error to peak between two samples.
const MARGIN: f64 = 0.99;
/// How often the space between two samples may be halved.
const DEEPEST: u32 = 12;
const MOST_SAMPLES: usize = 4_000;
/// The error is also reported for this many designs, with each symbol off by up to this share.
const DESIGNS: usize = 16;
const SPREAD: f64 = 0.2;

pub fn nominal_values(problem: &Problem) -> Values {
    let symbols = problem.symbols.iter().map(|symbol| symbol.nominal.unwrap_or(f64::NAN));
    Values::new(problem, &symbols.collect::<Vec<_>>())
}

pub struct Solver<'a>(Reference<'a>);

impl<'a> Solver<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self(Reference::new(problem, nominal_values(problem)))
    }

    /// NaN where the circuit is singular.
    pub fn at(&self, hz: f64) -> Complex64 {
        let transfer = self.0.transfer(ExtendedComplex::at_frequency(hz));
        transfer.map_or(f64::NAN.into(), |transfer| transfer[0].rounded())
    }

    pub fn is_regular(&self, band: [f64; 2]) -> bool {
        self.0.is_regular(band)
    }

    /// Closer together wherever the response or the determinant bends by more than `bend`, in
    /// logarithms. The determinant shows a resonance that a nearby zero hides in the response.
    fn sample(&self, [low, high]: [f64; 2], per_decade: f64, bend: f64) -> Vec<Sample> {
        let solve = |hz: f64| {
            let lu = self.0.factor(ExtendedComplex::at_frequency(hz))?;
            Some((Sample { hz, value: self.0.responses(&lu)[0].rounded() }, lu.log_determinant()))
        };
        let spans = ((high / low).log10() * per_decade).ceil().clamp(0.0, MOST_SAMPLES as f64);
        let grid = (0..=spans as usize).map(|k| low * (high / low).powf(k as f64 / spans.max(1.0)));
        let mut points: Vec<_> = grid.filter_map(solve).collect();
        let mut open: Vec<_> = points.windows(2).map(|pair| (pair[0], pair[1])).collect();
        for _ in 0..DEEPEST {
            for (left, right) in std::mem::take(&mut open) {
                let Some(middle) = solve((left.0.hz * right.0.hz).sqrt()) else { continue };
                let [a, b] = [left, right].map(|end| (end.0.value / middle.0.value).ln());
                let kink = (a + b).norm().max((left.1 + right.1 - 2.0 * middle.1).abs());
                if kink > 2.0 * bend && points.len() < MOST_SAMPLES {
                    points.push(middle);
                    open.extend([(left, middle), (middle, right)]);
                }
            }
        }
        // An exact null has no relative error.
        let mut samples: Vec<_> = points.into_iter().map(|point| point.0).collect();
        samples.retain(|sample| sample.value.l1_norm().is_normal());
        samples.sort_by(|a, b| a.hz.total_cmp(&b.hz));
        samples
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub hz: f64,
    pub value: Complex64,
}

#[derive(Clone)]
pub struct Target {
    pub accuracy: Accuracy,
    /// Enough to rank simplifications by. It is never empty.
    pub coarse: Vec<Sample>,
    /// Where the error is measured.
    pub fine: Vec<Sample>,
}

impl Target {
    pub fn new(solver: &Solver, accuracy: Accuracy) -> Result<Self> {
        let coarse = solver.sample(accuracy.band, 3.0, 0.2);
        if coarse.is_empty() {
            return Err(Diagnostic::error(
                "the response is zero in this band, so no error is relative to it",
            ));
        }
        Ok(Self { accuracy, coarse, fine: solver.sample(accuracy.band, 50.0, 0.005) })
    }

    /// Relative in magnitude, and in degrees. The user bounds each apart, so one distance will not do.
    fn errors(value: Complex64, exact: Complex64) -> [f64; 2] {
        let ratio = value.fdiv(exact);
        if !ratio.is_finite() {
            return [f64::INFINITY; 2];
        }
        [(ratio.norm() - 1.0).abs(), ratio.arg().to_degrees().abs()]
    }

    /// The error as a share of what is allowed.
    pub fn miss(&self, value: Complex64, exact: Complex64) -> f64 {
        let [magnitude, degrees] = Self::errors(value, exact);
        (magnitude / self.accuracy.magnitude).max(degrees / self.accuracy.degrees) / MARGIN
    }

    pub fn accepts(&self, response: impl Fn(f64) -> Complex64) -> bool {
        let mut samples = self.coarse.iter().chain(&self.fine);
        samples.all(|sample| self.miss(response(sample.hz), sample.value) <= 1.0)
    }

    /// The errors that an approximation reaches, at the nominal values and around them. `respond`
    /// gives its response at some frequencies, for the nominal values of some symbols.
    pub fn measure(
        &self,
        whole: &Problem,
        respond: impl Fn(&[Symbol], &[f64]) -> Vec<Complex64>,
    ) -> [String; 2] {
        let errors = |symbols: &[Symbol], samples: &[Sample]| -> Vec<_> {
            let hz: Vec<_> = samples.iter().map(|sample| sample.hz).collect();
            let pairs = respond(symbols, &hz).into_iter().zip(samples);
            pairs.map(|(value, exact)| Self::errors(value, exact.value)).collect()
        };
        let largest = |errors: Vec<[f64; 2]>| {
            let [magnitude, degrees] =
                [0, 1].map(|k| errors.iter().map(|pair| pair[k]).fold(0.0, f64::max));
            format!(
                "{} % in magnitude and {}° in phase",
                figure(100.0 * magnitude),
                figure(degrees)
            )
        };
        let (mut moved, random) = (whole.clone(), &mut Random::new(0));
        let around = (0..DESIGNS).flat_map(|_| {
            for (symbol, own) in moved.symbols.iter_mut().zip(&whole.symbols) {
                symbol.nominal =
                    own.nominal.map(|value| value * (1.0 + SPREAD * (2.0 * random.unit() - 1.0)));
            }
            errors(&moved.symbols, &Solver::new(&moved).sample(self.accuracy.band, 3.0, 0.2))
        });
        let [low, high] = self.accuracy.band.map(hertz);
        [
            format!(
                "largest error from {low} to {high}: {}",
                largest(errors(&whole.symbols, &self.fine))
            ),
            format!(
                "with the symbols moved by up to {} %: {}",
                100.0 * SPREAD,
                largest(around.collect())
            ),
        ]
    }
}

/// About three significant digits of a positive number.
pub fn figure(value: f64) -> String {
    match value {
        ..1e-9 => "0".to_owned(),
        ..1e-3 => format!("{value:.1e}"),
        _ => format!("{value:.*}", (2.0 - value.log10().floor()).max(0.0) as usize),
    }
}
