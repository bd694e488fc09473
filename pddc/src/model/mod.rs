//! A netlist that is compiled and run in the same process. Only [`Model`] and [`Noise`] are stable.

mod analyses;
pub mod binding;
mod parts;
mod recording;
mod stored;

pub use analyses::Noise;

use std::fmt;

use num_complex::Complex64;
use pddc_analysis::explore::{self, Measures};
use pddc_base::diagnostic::{Diagnostic, list};
use pddc_ir::machine::Runs;
use rayon::prelude::*;

use crate::{Compiler, Error, ErrorKind};
use parts::Parts;

/// Runs a netlist's checked kernel with no build step. It may be shared between threads.
///
/// A design is one value for each of [`names`](Self::names). A point that the kernel declines is
/// solved directly, and one with no solution is NaN.
///
/// ```
/// let netlist = "V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u";
/// let model = pddc::Model::new(&pddc::Compiler::inline(netlist).symbols(["R1"]))?;
/// let corner = 1.0 / (std::f64::consts::TAU * 2e3 * 1e-6);
/// assert!((model.eval(&[2e3], corner)?.norm_sqr() - 0.5).abs() < 1e-12);
/// # Ok::<(), pddc::Error>(())
/// ```
pub struct Model {
    parts: Parts,
    names: Vec<String>,
    nominal: Vec<f64>,
    functions: Vec<String>,
}

impl Model {
    /// Reads and compiles the netlist, with the compiler's options. It runs the `ngspice` on `PATH`
    /// for a device that pddc has no equations for. No file is read again afterwards.
    ///
    /// Derivatives and noise are prepared when they are first used, or here if the compiler asks for
    /// them. Its other options for generated code have no effect.
    pub fn new(compiler: &Compiler) -> Result<Self, Error> {
        Parts::new(compiler.0.clone(), Default::default()).map(Self::of)
    }

    fn of(parts: Parts) -> Self {
        let (problem, symbols) = (parts.evaluator.problem(), parts.symbols());
        Self {
            names: symbols.iter().map(|symbol| symbol.field.clone()).collect(),
            nominal: symbols.iter().map(|symbol| symbol.nominal.unwrap_or(f64::NAN)).collect(),
            functions: pddc_analysis::function_names(problem),
            parts,
        }
    }

    /// The symbols, named as the fields of a generated `Params` are.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The netlist's own design. A symbol that it gives no value is NaN.
    pub fn nominal(&self) -> &[f64] {
        &self.nominal
    }

    /// Such as `v(out)/V1`, by input and then by output. Sweeps give all, and the rest the first.
    /// Unless the compiler names outputs, only the netlist's first one counts.
    pub fn functions(&self) -> &[String] {
        &self.functions
    }

    /// Each warning so far, laid out as rustc would. Nothing is printed.
    pub fn warnings(&self) -> Vec<String> {
        self.parts.warnings()
    }

    /// The response at one frequency, in hertz.
    pub fn eval(&self, design: &[f64], hz: f64) -> Result<Complex64, Error> {
        Ok(self.sweep(design, &[hz])?[0])
    }

    /// The responses, by frequency and then by function.
    pub fn sweep(&self, design: &[f64], hz: &[f64]) -> Result<Vec<Complex64>, Error> {
        self.check(design, 1)?;
        Ok(if hz.is_empty() { Vec::new() } else { self.parts.evaluator.sweep(design, hz) })
    }

    /// Fills `out` with the sweeps of `designs`, both end to end. It runs on rayon's threads.
    pub fn sweep_batch(
        &self,
        designs: &[f64],
        hz: &[f64],
        out: &mut [Complex64],
    ) -> Result<(), Error> {
        let length = hz.len() * self.functions.len();
        let sweep = |runs: Runs, out: &mut [Complex64]| {
            self.parts
                .evaluator
                .each(runs, |at, own, _| out[at * length..][..length].copy_from_slice(own));
        };
        self.in_pieces(designs, hz, out, length, sweep)
    }

    /// Fills `out` with each of `metrics` for each of `designs`, by design. They are written as for
    /// `pddc explore`, such as `bw`, `db@1k` or `op@v(out)`. Crossings and peaks are looked for among
    /// `hz`, and one that is not there is NaN.
    pub fn metrics(
        &self,
        metrics: &[&str],
        designs: &[f64],
        hz: &[f64],
        out: &mut [f64],
    ) -> Result<(), Error> {
        let evaluator = &self.parts.evaluator;
        let refused = |error| self.parts.error(ErrorKind::Argument, &error);
        let placed = |name: &&str| {
            let metric =
                explore::metric(name).map_err(|why| Error::plain(ErrorKind::Argument, why))?;
            metric.placed(evaluator.bias()).map_err(refused)
        };
        let placed = metrics.iter().map(placed).collect::<Result<_, _>>()?;
        let mut measures = Measures::new(placed, &explore::rising(hz), false).map_err(refused)?;
        let nominal = self.sweep(&self.nominal, &measures.hz)?;
        measures.centre_on(&nominal.into_iter().step_by(self.functions.len()).collect::<Vec<_>>());
        let measure = |runs: Runs, out: &mut [f64]| {
            out.copy_from_slice(&explore::measure_all(evaluator, &measures, runs))
        };
        self.in_pieces(designs, &measures.hz, out, metrics.len(), measure)
    }

    /// `work` fills in `length` results for each design.
    fn in_pieces<T: Copy + Send>(
        &self,
        designs: &[f64],
        hz: &[f64],
        out: &mut [T],
        length: usize,
        work: impl Fn(Runs, &mut [T]) + Sync,
    ) -> Result<(), Error> {
        let width = self.names.len();
        // With no symbols, only the results tell how many designs there are.
        let count = designs.len().checked_div(width).or(out.len().checked_div(length)).unwrap_or(0);
        self.check(designs, count)?;
        if out.len() != count * length {
            let message = format!(
                "{count} designs give {} results, and there is room for {}",
                count * length,
                out.len()
            );
            return Err(Error::plain(ErrorKind::Argument, message));
        }
        let piece = pddc_analysis::parallel::piece(count as u64, hz.len()) as usize;
        out.par_chunks_mut(piece * length.max(1)).enumerate().for_each(|(index, out)| {
            let first = index * piece;
            work(
                Runs { inputs: designs, sets: count, hz }.part(first..first + out.len() / length),
                out,
            );
        });
        Ok(())
    }

    fn check(&self, designs: &[f64], count: usize) -> Result<(), Error> {
        if designs.len() == count * self.names.len() {
            return Ok(());
        }
        let (width, given) = (self.names.len(), designs.len());
        let error =
            Diagnostic::error(format!("a design has {width} values, and {given} were given"));
        let names = (width > 0).then(|| format!("the symbols are {}", list(&self.names)));
        Err(self.parts.error(ErrorKind::Argument, &names.into_iter().fold(error, Diagnostic::help)))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("functions", &self.functions)
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}
