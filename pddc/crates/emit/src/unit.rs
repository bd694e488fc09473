//! What the emitter is given.

use pddc_circuit::problem::{Problem, Symbol};
use pddc_kernel::filter::Filter;
use pddc_kernel::follow::{Follower, Verdict};
use pddc_kernel::plan::{Extras, Kernel, Plan};

use crate::straight;

/// Plain arithmetic makes two steps of a multiply-add. So many more hide behind a point's division.
const MOST_UNFUSED: usize = 4;

/// Everything that is written out.
pub struct Unit {
    /// The command line that makes it.
    pub command: String,
    pub problem: Problem,
    pub plan: Plan,
    pub transfer: Kernel,
    pub extras: Extras,
    pub filter: Option<Filter>,
    /// With this, the symbols of `problem` are what it gives, and not what the user does.
    pub bias: Option<(Follower, Verdict)>,
    pub style: Style,
}

#[derive(Clone, Debug, Default)]
pub struct Style {
    /// No `unsafe`, and so no SIMD.
    pub portable: bool,
    /// What the names of the C entry points start with.
    pub c_prefix: Option<String>,
}

/// Where the items go.
#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    File,
    Macro,
}

impl Unit {
    /// The fields of `Params`.
    pub fn symbols(&self) -> &[Symbol] {
        self.bias.as_ref().map_or(&self.problem.symbols, |(bias, _)| bias.following.variables())
    }

    /// Whether a slice of `Params` can be viewed as rows, through `rows`.
    pub(crate) fn has_view(&self) -> bool {
        !self.style.portable && !self.symbols().is_empty() && !self.is_plain()
    }

    /// Whether the transfer function is written in plain arithmetic, and not on the runtime's lanes.
    pub(crate) fn is_plain(&self) -> bool {
        let is_alone =
            self.bias.is_none() && self.filter.is_none() && self.extras.kernels().next().is_none();
        is_plain(&self.transfer)
            && (self.style.portable || is_alone && is_as_quick_when_plain(&self.transfer))
    }
}

/// Whether it gives one complex number, by arithmetic alone.
fn is_plain(kernel: &Kernel) -> bool {
    let stages_are_plain = kernel.staged.iter().all(|staged| {
        let is_alone = staged.trust_region.is_none() && staged.vector_expansion.is_none();
        is_alone && straight::is_plain(&staged.prepare) && straight::is_plain(&staged.frequency)
    });
    let is_alone = kernel.point_trust_region.is_none() && kernel.fallback.is_none();
    kernel.reals == 2 && is_alone && straight::is_plain(&kernel.point) && stages_are_plain
}

fn is_as_quick_when_plain(kernel: &Kernel) -> bool {
    let frequency = kernel.staged.iter().map(|staged| &staged.frequency);
    frequency.chain([&kernel.point]).all(|routine| routine.counts().mul_adds <= MOST_UNFUSED)
}
