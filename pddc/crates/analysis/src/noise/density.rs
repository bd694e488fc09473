//! The noise at single frequencies.

use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_base::extended::magnitude;
use pddc_circuit::problem::{self, Problem};
use pddc_circuit::system::NoiseSource;

use crate::Gaps;
use crate::direct::{Direct, Solutions, measure};

pub struct Noise<'a> {
    direct: Direct<'a>,
    /// Each with its power density, if that is the same at every frequency.
    sources: Vec<(NoiseSource, Option<f64>)>,
    pub names: Vec<String>,
}

/// Power densities, in V²/Hz or A²/Hz.
pub struct Spot {
    /// At the output, by source.
    pub parts: Vec<f64>,
    pub total: f64,
    /// What the first input would need to give the total.
    pub at_input: f64,
}

impl<'a> Noise<'a> {
    /// For frequencies in about this band.
    pub fn new(problem: &'a Problem, symbols: &[f64], band: [f64; 2]) -> Result<Self> {
        let direct =
            Direct::new(problem, symbols, band).ok_or_else(|| problem::singular(problem))?;
        let sources = direct.system.noise_sources(problem);
        let names = sources.iter().map(|source| source.name.clone()).collect();
        let with_power = |source: NoiseSource| {
            let is_white = source.is_white(&direct.values);
            let power = is_white.then(|| source.power(problem, &direct.values, 1.0).high);
            (source, power)
        };
        Ok(Self { sources: sources.into_iter().map(with_power).collect(), direct, names })
    }

    /// NaN where the equations are singular.
    pub fn at(&self, hz: &[f64]) -> Vec<Spot> {
        let missing = || Spot {
            parts: vec![f64::NAN; self.names.len()],
            total: f64::NAN,
            at_input: f64::NAN,
        };
        let spots =
            self.direct.with_adjoint(hz, |hz, h, adjoint| self.spot(hz, magnitude(h), adjoint));
        spots.into_iter().map(|spot| spot.unwrap_or_else(missing)).collect()
    }

    /// As [`Self::at`], with a remark if there is no noise or no result.
    pub fn sweep(&self, hz: &[f64], report: &mut Report) -> Vec<Spot> {
        if self.names.is_empty() {
            report.remark(Diagnostic::note("no resistor or device adds noise to this output"));
        }
        let spots = self.at(hz);
        let gaps = hz.iter().zip(&spots).filter(|(_, spot)| !spot.total.is_finite());
        report.remarks.extend(gaps.map(|(&hz, _)| hz).collect::<Gaps>().warning());
        spots
    }

    fn spot(&self, hz: f64, gain: f64, adjoint: Solutions) -> Spot {
        let Direct { problem, values, .. } = &self.direct;
        let power = |(source, white): &(NoiseSource, Option<f64>)| {
            measure(adjoint, 0, &source.rows).rounded().norm_sqr()
                * white.unwrap_or_else(|| source.power(problem, values, hz).high)
        };
        let parts: Vec<_> = self.sources.iter().map(power).collect();
        let total = parts.iter().sum::<f64>() + 0.0;
        Spot { parts, total, at_input: total / gain / gain }
    }
}
