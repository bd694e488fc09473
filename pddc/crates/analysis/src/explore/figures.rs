//! The figures that describe one design: its gain and bandwidth, or a loop's margins.

use pddc_base::diagnostic::Result;
use pddc_ir::machine::Runs;

use super::metric::{Measures, Metric};
use crate::{Evaluator, Response};

/// Figures are read from a sweep of this many points, whatever is printed.
const POINTS: usize = 4001;
/// A bandwidth takes fewer where they would cost more multiply-adds, but no fewer than are printed.
const BANDWIDTH_WORK: usize = 10_000_000;
const FEWEST_POINTS: usize = 101;

/// Those that the first response has within the span of `hz`. A loop's are NaN where it has none.
pub fn figures(response: &Response, hz: &[f64], is_loop: bool) -> Result<Vec<(Metric, f64)>> {
    let [low, .., high] = rising(hz)[..] else { return Ok(Vec::new()) };
    let affordable =
        response.work().filter(|_| !is_loop).map_or(POINTS, |work| BANDWIDTH_WORK / work.max(1));
    let mut grid = vec![0.0; affordable.max(hz.len()).clamp(FEWEST_POINTS, POINTS)];
    pdd_runtime::log_grid(low, high, &mut grid);
    let metrics = Metric::figures(if is_loop { &Metric::OF_A_LOOP } else { &["dc", "bw"] });
    let measures = Measures::new(metrics.clone(), &grid, false)?;
    let first: Vec<_> =
        response.sweep(&measures.hz).into_iter().step_by(response.pairs()).collect();
    let found = metrics.into_iter().zip(measures.measure(&first));
    Ok(found.filter(|(_, value)| is_loop || value.is_finite()).collect())
}

/// Some metrics of one design's first response. `grid` is [`rising`].
pub fn measure(
    evaluator: &Evaluator,
    symbols: &[f64],
    metrics: &[Metric],
    grid: &[f64],
) -> Result<Vec<f64>> {
    let measures = Measures::new(metrics.into(), grid, false)?;
    Ok(measure_all(evaluator, &measures, Runs::sweep(symbols, &measures.hz)))
}

/// The metrics of each design's first response, by design. `runs` has the frequencies of `measures`.
pub fn measure_all(evaluator: &Evaluator, measures: &Measures, runs: Runs) -> Vec<f64> {
    let (mut metrics, mut first) = (Vec::new(), Vec::new());
    evaluator.each(runs, |_, sweep, readings| {
        first.clear();
        first.extend(sweep.iter().step_by(evaluator.pairs()));
        metrics.extend(measures.measure_at(&first, readings));
    });
    metrics
}

/// Of the metrics that are usual for a function of its kind, those that this design has.
pub fn usual_metrics(
    evaluator: &Evaluator,
    symbols: &[f64],
    grid: &[f64],
    is_loop: bool,
) -> Result<Vec<Metric>> {
    let values = |metrics: &[Metric]| measure(evaluator, symbols, metrics, grid);
    let has = |name| values(&Metric::figures(&[name])).map(|values| values[0].is_finite());
    let names: &[_] = match is_loop {
        true => &Metric::OF_A_LOOP,
        false if has("low")? || !has("bw")? => &["dc", "peak", "low", "high"],
        false => &["dc", "peak", "bw"],
    };
    let all = Metric::figures(names);
    let found = all.iter().zip(values(&all)?).filter(|(_, value)| value.is_finite());
    let found: Vec<_> = found.map(|(metric, _)| metric.clone()).collect();
    Ok(if found.is_empty() { all } else { found })
}

/// Those above 0, rising, each once.
pub fn rising(hz: &[f64]) -> Vec<f64> {
    let mut hz: Vec<_> = hz.iter().copied().filter(|&hz| hz > 0.0).collect();
    hz.sort_by(f64::total_cmp);
    hz.dedup();
    hz
}
