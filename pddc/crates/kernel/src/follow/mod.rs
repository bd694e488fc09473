//! A bias that follows: Newton's method as routines, ahead of the linear kernel.
//!
//! | Module | Gives |
//! |---|---|
//! | `samples` | Designs within the ranges, each solved by the reference |
//! | `elimination` | The Jacobian's factors as straight code, with pivots that suit those designs |
//! | `prediction`, `stages` | A first guess, one step, the results, and their derivatives |
//! | `slots`, `cut` | A routine for each stage, with what depends on the symbols alone computed once |
//! | `interpret` | Their numbers, as generated code would give them |
//! | `check` | How far the whole kernel agrees with the reference |

mod check;
mod cut;
mod elimination;
mod interpret;
mod prediction;
mod samples;
mod slots;
mod stages;

pub use check::Verdict;
pub use interpret::{PointFinder, Solutions};
pub use samples::{Sample, Samples};
pub use slots::{Lookup, Pass, Slots};

use std::sync::Arc;

use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_bias::Following;
use pddc_bias::tables::Filled;
use pddc_ir::schedule::Counts;

use crate::form::pivots::Caution;
use crate::plan::{Progress, Tuning};

/// From the cheapest pivots to the safest.
const CAUTIONS: [Caution; 3] = [
    Caution { threshold: 1e-6, keeps_diagonal: true },
    Caution { threshold: 1e-3, keeps_diagonal: false },
    Caution { threshold: 0.3, keeps_diagonal: false },
];

/// The routines that take a design to its operating point.
pub struct Newton {
    pub nominal: Vec<f64>,
    pub slots: Slots,
    pub filled: Arc<Filled>,
    /// In the order of the runtime's stages. The last is empty unless derivatives were wanted.
    pub stages: [Vec<Pass>; 4],
}

/// All that stands ahead of a linear kernel whose bias follows.
pub struct Follower {
    pub following: Following,
    pub samples: Samples,
    pub newton: Newton,
    pub finder: PointFinder,
}

impl Follower {
    /// Also gives the tuning for the linear kernel, which covers the values that the bias gives it.
    pub fn new(
        following: Following,
        tuning: &Tuning,
        has_gradient: bool,
        progress: Progress,
    ) -> Result<(Self, Tuning)> {
        progress("solving operating points", 0.0);
        let samples = Samples::new(&following, &tuning.coverage);
        let newton = Newton::new(&following, &samples, has_gradient)?;
        let tuning = Tuning { coverage: samples.coverage(&tuning.coverage), ..tuning.clone() };
        Ok((Self { finder: PointFinder::new(&newton), following, samples, newton }, tuning))
    }
}

impl Newton {
    /// Takes the first pivots with which it solves every sample, or else those that solve most.
    fn new(following: &Following, samples: &Samples, has_gradient: bool) -> Result<Self> {
        let (prediction, mut best) = (prediction::Prediction::new(following), None);
        for caution in CAUTIONS {
            let Some(pivots) = elimination::pivots(following, samples, caution) else { continue };
            let newton = stages::write(following, &prediction, &pivots, has_gradient);
            let solved = PointFinder::new(&newton).solve(&samples.designs(), samples.all.len());
            let lost = (0..samples.all.len()).filter(|&at| solved.row(at).is_none()).count();
            if solved.row(0).is_some() && best.as_ref().is_none_or(|&(least, _)| lost < least) {
                best = Some((lost, newton));
            }
            if let Some((0, _)) = best {
                break;
            }
        }
        best.map(|(_, newton)| newton).ok_or_else(|| {
            Diagnostic::error("the DC equations are too near to singular for pivots that are fixed")
                .help("give each node a path to ground at DC that is not through a cut-off device")
        })
    }

    /// The operations of each stage.
    pub fn counts(&self) -> [Counts; 4] {
        let count = |sum, pass: &Pass| match pass {
            Pass::Routine { routine, .. } => sum + routine.counts(),
            Pass::Lookups { .. } => sum,
        };
        self.stages.each_ref().map(|passes| passes.iter().fold(Counts::default(), count))
    }
}
