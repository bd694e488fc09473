//! Evaluates a kernel as its generated code would, without compiling it.

use num_complex::Complex64;
use pdd_runtime::rt::drive::fenced;
use pdd_runtime::rt::native::Native;

use crate::diagnostic::{Diagnostic, Result};
use crate::ir::Float;
use crate::machine::{Machine, Runs};
use crate::plan::{Fence, Kernel};
use crate::schedule::Routine;

/// May be shared between threads.
pub struct Interpreter {
    symbols: usize,
    results: usize,
    /// From the fastest for long sweeps to the last resort.
    routes: Vec<Route>,
}

struct Route {
    prepare: Option<Machine>,
    main: Machine,
    fence: Option<Fence>,
    /// The fewest points for which it is tried.
    from: usize,
    is_wide: bool,
}

impl Interpreter {
    pub fn new(kernel: &Kernel, symbols: usize, float: Float) -> Result<Self> {
        let machine = |routine: &Routine| {
            Machine::new(routine, float)
                .ok_or_else(|| Diagnostic::error("the kernel keeps too many values alive at once"))
        };
        let whole = |routine, fence: &Option<Fence>, is_wide| -> Result<Route> {
            Ok(Route {
                prepare: None,
                main: machine(routine)?,
                fence: fence.clone(),
                from: 0,
                is_wide,
            })
        };
        let mut routes = Vec::new();
        if let Some(staged) = &kernel.staged {
            let route = whole(&staged.frequency, &staged.fence, false)?;
            routes.push(Route {
                prepare: Some(machine(&staged.prepare)?),
                from: staged.from,
                ..route
            });
        }
        routes.push(whole(&kernel.point, &kernel.point_fence, false)?);
        if let Some((routine, fence)) = &kernel.fallback {
            routes.push(whole(routine, fence, true)?);
        }
        Ok(Self { symbols, results: kernel.reals / 2, routes })
    }

    /// The results for one set of symbols: by frequency, then by input and output.
    pub fn sweep(&self, symbols: &[f64], hz: &[f64]) -> Vec<Complex64> {
        self.sweep_many(symbols, 1, hz)
    }

    /// The sweeps of `designs` sets of symbols, which lie end to end, one after the other. A
    /// design's results do not depend on its neighbours.
    pub fn sweep_many(&self, sets: &[f64], designs: usize, hz: &[f64]) -> Vec<Complex64> {
        let mut routes = self.routes.iter().filter(|route| hz.len() >= route.from);
        let Some(first) = routes.next().filter(|_| !hz.is_empty()) else { return Vec::new() };
        let mut out = first.run(sets, self.symbols, designs, hz, self.results);
        let is_fault = |row: &[Complex64]| !row.iter().all(|result| result.is_finite());
        for (design, out) in out.chunks_mut(hz.len() * self.results).enumerate() {
            let symbols = &sets[design * self.symbols..][..self.symbols];
            for route in routes.clone() {
                let rows = hz.iter().copied().zip(out.chunks_mut(self.results));
                let (hz, rows): (Vec<_>, Vec<_>) = rows.filter(|(_, row)| is_fault(row)).unzip();
                if hz.is_empty() {
                    break;
                }
                let again = route.run(symbols, self.symbols, 1, &hz, self.results);
                rows.into_iter()
                    .zip(again.chunks(self.results))
                    .for_each(|(row, z)| row.copy_from_slice(z));
            }
        }
        out
    }
}

impl Route {
    fn points(&self, runs: Runs) -> Vec<f64> {
        if self.is_wide { self.main.run_wide(runs) } else { self.main.run::<Native>(runs) }
    }

    fn run(
        &self,
        sets: &[f64],
        width: usize,
        designs: usize,
        hz: &[f64],
        results: usize,
    ) -> Vec<Complex64> {
        let unused = vec![0.0; designs];
        let prepared = (self.prepare.as_ref()).map(|prepare| {
            prepare.run::<Native>(Runs { inputs: sets, stride: width, hz: &unused })
        });
        let inputs = prepared.as_deref().unwrap_or(sets);
        let stride = inputs.len() / designs.max(1);
        let complex = |parts: &[f64]| Complex64::new(parts[0], parts[1]);

        let sweep = hz.len() * results;
        let mut out = Vec::with_capacity(designs * sweep);
        if hz.len() >= designs.min(16) {
            for design in 0..designs {
                let parts = self.points(Runs { inputs: &inputs[design * stride..], stride: 0, hz });
                out.extend(parts.chunks_exact(2).map(complex));
            }
        } else {
            // So few frequencies would leave lanes empty, so the designs fill them.
            out.resize(designs * sweep, Complex64::ZERO);
            for (point, &hz) in hz.iter().enumerate() {
                let hz = vec![hz; designs];
                let parts = self.points(Runs { inputs, stride, hz: &hz });
                for (out, parts) in out.chunks_mut(sweep).zip(parts.chunks(2 * results)) {
                    let slots = out[point * results..].iter_mut();
                    slots.zip(parts.chunks_exact(2)).for_each(|(out, parts)| *out = complex(parts));
                }
            }
        }
        if let Some(Fence { floors, log_octaves }) = &self.fence {
            for (set, out) in sets.chunks(width).zip(out.chunks_mut(sweep)) {
                if !fenced(&[set], floors, *log_octaves) {
                    out.fill(Complex64::new(f64::NAN, f64::NAN));
                }
            }
        }
        out
    }
}
