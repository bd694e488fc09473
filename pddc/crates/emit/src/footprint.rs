//! Bounds the stack that generated functions need in an optimised build.
//!
//! Arrays are counted exactly. What the compiler spills is not known here, so it gets an allowance
//! that `tests/suite/footprint.rs` holds against painted stacks on x86-64 and on a Cortex-M.

use pddc_ir::schedule::{Action, LONGEST_WHOLE, Routine};
use pddc_kernel::plan::Kernel;

use crate::straight::Live;

/// Above this many bytes of slots, a kernel gets a `Workspace`.
pub const MOST_WITHOUT_WORKSPACE: usize = 16 << 10;
/// The bytes of the usual vectors.
pub const VECTOR: usize = 32;
/// Saved registers, return addresses and alignment, for one function that is not inlined.
pub const FRAME: usize = 160;

const PRECISE_TEMPORARIES: usize = 40;

/// What a kernel's routines hold at once.
#[derive(Clone, Copy, Default)]
pub struct Footprint {
    pub point: Live,
    /// The values in arrays ahead of it.
    pub ahead: usize,
    pub stages: Option<[Live; 2]>,
    /// Whether even the shortest sweep takes those, and so never runs `point` on vectors.
    pub is_always_staged: bool,
    /// With the reals that each of its values takes.
    pub fallback: Option<(Live, usize)>,
    pub prepared: usize,
    pub results: usize,
    /// For a sweep, and for a batch.
    pub invariants: [Invariant; 2],
    /// Whether they may run on vectors of twice the usual size.
    pub takes_512: bool,
    pub batch: Option<BatchFootprint>,
}

/// What a batch of sweeps holds, where it prepares a design in each lane.
#[derive(Clone, Copy)]
pub struct BatchFootprint {
    pub live: Live,
    pub prepared: usize,
    pub takes_512: bool,
}

impl BatchFootprint {
    pub fn bytes(self, Sizes { real, lanes }: Sizes) -> usize {
        let lanes =
            if lanes > real { VECTOR << usize::from(self.takes_512) } else { return FRAME };
        self.live.slots * lanes + spilled(self.live, lanes) + self.prepared * real + 4 * FRAME
    }
}

/// What does not change in a loop. The compiler computes it ahead, and may keep it all on the stack.
#[derive(Clone, Copy, Default)]
pub struct Invariant {
    constants: usize,
    values: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Run {
    Point,
    Sweep,
    Batch,
    /// A sweep of each of a batch of designs.
    SweepBatch,
}

/// The bytes of a real, and of the lanes that sweeps and batches use.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub real: usize,
    pub lanes: usize,
}

pub fn invariants(kernel: &Kernel) -> [Invariant; 2] {
    let is_hz = |action| action == Action::Hz;
    let routine = kernel.hoisted.as_ref().map_or(&kernel.point, |hoisted| &hoisted.late);
    let point = Invariant::of(routine, is_hz);
    let staged = kernel.staged.as_ref().map(|staged| Invariant::of(staged.emitted().1, is_hz));
    let Invariant { constants, values } = staged.unwrap_or_default();
    let sweep =
        Invariant { constants: constants.max(point.constants), values: values.max(point.values) };
    [sweep, Invariant::of(routine, |action| matches!(action, Action::Input(_)))]
}

impl Invariant {
    fn of(routine: &Routine, changes: impl Fn(Action) -> bool) -> Self {
        let mut found = Self::default();
        // Only a routine in parts is sure to stay out of the loop's own function.
        if routine.code_size() > LONGEST_WHOLE {
            return found;
        }
        let (mut varies, mut is_counted) = (Vec::new(), vec![false; routine.steps.len()]);
        for step in &routine.steps {
            let operands = step.operands().iter().map(|&operand| operand as usize);
            let is_in_loop =
                changes(step.action) || operands.clone().any(|operand| varies[operand]);
            for operand in operands.filter(|&operand| is_in_loop && !varies[operand]) {
                let is_new = usize::from(!std::mem::replace(&mut is_counted[operand], true));
                match routine.steps[operand].action {
                    Action::Constant(_) => found.constants += is_new,
                    _ => found.values += is_new,
                }
            }
            varies.push(is_in_loop);
        }
        found
    }
}

/// The compiler reorders steps, and so keeps more values alive than the schedule does.
pub fn spilled(live: Live, size: usize) -> usize {
    2 * live.on_stack * size
}

impl Footprint {
    /// The bytes of slots that any of its functions needs.
    pub fn scratch(&self, sizes: Sizes) -> usize {
        self.slots(Run::Sweep, sizes)
    }

    pub fn widest(&self, sizes: Sizes) -> usize {
        sizes.lanes << usize::from(self.takes_512)
    }

    /// Routines take their slots one at a time.
    pub fn slots(&self, run: Run, Sizes { real, lanes }: Sizes) -> usize {
        let [prepare, frequency] = self.stages.filter(|_| run == Run::Sweep).unwrap_or_default();
        let point = self.point.slots * if run == Run::Point { real } else { lanes };
        let fallback = self.fallback.map_or(0, |(live, words)| live.slots * words * real);
        point.max(fallback).max(prepare.slots * real).max(frequency.slots * lanes)
    }

    /// In bytes, but for the slots.
    pub fn frames(&self, run: Run, symbols: usize, Sizes { real, lanes }: Sizes) -> usize {
        // A symbol that is read twice may be kept from the first time.
        let symbols = symbols + self.ahead;
        let point = |size| match self.point {
            // Its parts end in stores to the slots, which keep the compiler from reordering much.
            Live { on_stack, slots: 1.. } => (on_stack + self.results + symbols) * size,
            // x86-64 may spill a scalar as a whole register.
            live if size == real => spilled(live, size) + (live.on_stack + symbols) * size,
            live => spilled(live, size) + symbols * size,
        };
        let fallback = self.fallback.map_or(0, |(live, words)| match words {
            2 => spilled(live, words * real) + 3 * FRAME,
            // Its numbers are copied from frame to frame.
            _ => (live.on_stack + PRECISE_TEMPORARIES) * (words + 1) * real + 5 * FRAME,
        });
        let one = point(real) + fallback + 2 * self.results * real + 2 * FRAME;
        let Invariant { constants, values } = self.invariants[usize::from(run == Run::Batch)];
        let looped = one + constants * real + values * lanes + 2 * FRAME;
        match (run, self.stages) {
            (Run::Point, _) => one,
            (Run::Sweep, Some([prepare, frequency])) => {
                let stages = spilled(prepare, real) + spilled(frequency, lanes);
                let short = if self.is_always_staged { 0 } else { point(lanes) };
                looped + short.max(stages) + 2 * self.prepared * real
            }
            _ => looped + point(lanes),
        }
    }
}
