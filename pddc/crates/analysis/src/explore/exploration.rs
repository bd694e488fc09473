//! A run over many designs: its kernel, its metrics, and the work on each piece of it.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_bias::{Following, Question};
use pddc_circuit::problem::Problem;
use pddc_ir::machine::Runs;
use pddc_kernel::plan::{Coverage, Progress, Tuning};

use super::coarseness;
use super::figures::{rising, usual_metrics};
use super::metric::{Limit, Measures, Metric};
use super::space::Space;
use super::tally::Envelope;
use crate::{Evaluator, nominal_values, parallel};

/// Tables that miss their tolerance by this factor are not used.
const MOST_MISS: f64 = 3.0;

fn is_poor(bias: &Following) -> bool {
    let accuracy = bias.equations.filled.accuracy;
    accuracy.worst > MOST_MISS * accuracy.tolerance
}

/// What is to be learnt of each design.
pub struct Study<'a> {
    pub hz: &'a [f64],
    /// With none here and none in the limits, the usual ones are taken.
    pub metrics: &'a [Metric],
    pub limits: &'a [Limit],
    /// Adds the real and imaginary part at each frequency as metrics.
    pub keeps_responses: bool,
    /// Gathers the envelope of the gain, and histograms.
    pub keeps_spread: bool,
    pub is_loop: bool,
}

pub struct Exploration {
    pub space: Space,
    pub measures: Measures,
    /// Each with the place of its metric.
    pub limits: Vec<(Limit, usize)>,
    /// The nominal design's response.
    pub nominal: Vec<Complex64>,
    pub nominal_metrics: Vec<f64>,
    pub keeps_spread: bool,
    evaluator: Evaluator,
}

/// The results of some consecutive designs.
pub struct Batch {
    pub indices: Range<u64>,
    /// By design and then by symbol.
    pub values: Vec<f64>,
    /// By design and then by metric.
    pub metrics: Vec<f64>,
    pub envelope: Envelope,
}

impl Study<'_> {
    fn named(&self) -> impl Iterator<Item = &Metric> {
        self.metrics.iter().chain(self.limits.iter().map(|limit| &limit.metric))
    }

    /// Those that were asked for, each once.
    fn asked(&self, bias: Option<&Following>) -> Result<Vec<Metric>> {
        let mut metrics: Vec<Metric> = Vec::new();
        for metric in self.named() {
            let metric = metric.placed(bias)?;
            if metrics.iter().all(|other| other.kind != metric.kind) {
                metrics.push(metric);
            }
        }
        let kept = self.hz.iter().filter(|_| self.keeps_responses);
        metrics.extend(kept.flat_map(|&hz| Metric::parts(hz)));
        Ok(metrics)
    }
}

impl Exploration {
    /// The problem has one transfer function, and the symbols of `space`. Without a `bias`, that is frozen.
    pub fn new(
        problem: Arc<Problem>,
        bias: Option<Following>,
        space: Space,
        study: &Study,
        tuning: &Tuning,
        report: &mut Report,
        progress: Progress,
    ) -> Result<Self> {
        let (centre, grid) = (nominal_values(&problem)?, rising(study.hz));
        if bias.as_ref().is_some_and(is_poor) {
            report.remark(Diagnostic::note(
                "the tables are too coarse, so ngspice solves every design",
            ));
        }
        let asked = Measures::new(study.asked(bias.as_ref())?, &grid, true)?;
        let designs = [vec![centre.clone()], space.extremes()].concat();
        // The usual metrics, which are yet to be chosen, may need 0 Hz.
        let hz = [&[0.0][..usize::from(asked.metrics.is_empty())], &asked.hz].concat();
        let coverage = Coverage::Points { designs: designs.clone(), hz: hz.clone() };
        let tuning = Tuning { coverage, ..tuning.clone() };
        let evaluator = match bias {
            Some(following) => Evaluator::following(following, &tuning, &hz, report, progress)?,
            None => Evaluator::new(problem, &tuning, &hz, report, progress)?,
        };
        let metrics = match asked.metrics.is_empty() {
            true => usual_metrics(&evaluator, &centre, &grid, study.is_loop)?,
            false => asked.metrics,
        };
        coarseness::warn(&evaluator, &designs, &metrics, &grid, report)?;

        let mut measures = Measures::new(metrics, &grid, study.keeps_spread)?;
        let (nominal, readings) = evaluator.run_and_read(Runs::sweep(&centre, &measures.hz));
        measures.centre_on(&nominal);
        let nominal_metrics = measures.measure_at(&nominal, &readings).collect();
        let placed = |limit: &Limit| {
            let kind = limit.metric.placed(evaluator.bias()).ok()?.kind;
            let at = measures.metrics.iter().position(|metric| metric.kind == kind);
            Some((limit.clone(), at?))
        };
        let limits = study.limits.iter().filter_map(placed).collect();
        Ok(Self {
            space,
            measures,
            limits,
            nominal,
            nominal_metrics,
            keeps_spread: study.keeps_spread,
            evaluator,
        })
    }

    pub fn passes(&self, metrics: &[f64]) -> bool {
        self.limits.iter().all(|(limit, at)| limit.passes(metrics[*at]))
    }

    /// Runs the designs on all cores. `digest` gets each batch on the thread that made it, and `take`
    /// then gets both in order. A design that leaves the tables of `question` goes to ngspice.
    pub fn run<T: Send, E>(
        &self,
        indices: Range<u64>,
        question: Option<&Question>,
        digest: impl Fn(&Batch) -> T + Sync,
        mut take: impl FnMut(&Batch, T) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let piece = parallel::piece(indices.end - indices.start, self.measures.hz.len());
        let work = |indices| {
            let batch = self.batch(indices, question);
            (digest(&batch), batch)
        };
        parallel::in_order(indices, piece, work, |(digested, batch)| take(&batch, digested))
    }

    fn batch(&self, indices: Range<u64>, question: Option<&Question>) -> Batch {
        let Measures { hz, grid, .. } = &self.measures;
        let (values, sets) =
            (self.space.values(indices.clone()), (indices.end - indices.start) as usize);
        let tabled =
            question.zip(self.evaluator.bias().filter(|bias| !bias.equations.tabled.is_empty()));
        let mut metrics = Vec::with_capacity(sets * self.measures.metrics.len());
        let mut envelope = Envelope::new(if self.keeps_spread { grid.len() } else { 0 });
        let runs = Runs { inputs: &values, sets, hz };
        self.evaluator.each(runs, |design, h, readings| {
            if let Some((question, bias)) =
                tabled.filter(|(_, bias)| is_poor(bias) || readings[0].is_nan())
                && let Ok((problem, found)) = question.solve_apart(bias, runs.set(design))
            {
                h.copy_from_slice(&pddc_bias::responses(&problem, &[], hz));
                readings.copy_from_slice(&found);
            }
            metrics.extend(self.measures.measure_at(h, readings));
            envelope.add(&h[grid.clone()]);
        });
        Batch { indices, values, metrics, envelope }
    }
}
