//! Estimates the memory that generated functions need, in an optimised build.

use super::routine::Held;

/// Above this many bytes of slots, a kernel gets a `Workspace`.
pub const MOST_WITHOUT_WORKSPACE: usize = 16 << 10;
/// The bytes of the widest lanes.
pub const VECTOR: usize = 32;
/// Saved registers, return addresses and alignment, over all the frames.
const FRAMES: usize = 384;

/// What a kernel's routines hold at once.
#[derive(Clone, Copy, Default)]
pub struct Footprint {
    /// `None` if a point runs both stages.
    pub point: Option<Held>,
    pub stages: Option<[Held; 2]>,
    pub fallback: Option<Held>,
    pub prepared: usize,
    pub results: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Run {
    Point,
    Sweep,
    Batch,
}

/// The bytes of a real, and of the lanes that sweeps and batches use.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub real: usize,
    pub lanes: usize,
}

impl Footprint {
    /// The bytes of slots that any of its functions needs.
    pub fn scratch(&self, Sizes { real, lanes }: Sizes) -> usize {
        let [prepare, frequency] = self.stages.unwrap_or_default();
        let prepare = prepare.slots * if self.point.is_some() { real } else { lanes };
        let fast = self.point.unwrap_or_default().slots.max(frequency.slots) * lanes;
        prepare.max(fast).max(2 * real * self.fallback.unwrap_or_default().slots)
    }

    /// In bytes. With a workspace, the slots are not on the stack.
    pub fn stack(&self, run: Run, Sizes { real, lanes }: Sizes, has_workspace: bool) -> usize {
        // The compiler reorders steps, and so keeps more values alive than the schedule does.
        let bytes = |held: Held, size: usize| {
            (2 * held.on_stack + if has_workspace { 0 } else { held.slots }) * size
        };
        let stages = |first: usize, second: usize| {
            self.stages.map_or(0, |[prepare, frequency]| {
                bytes(prepare, first) + bytes(frequency, second) + self.prepared * (first + second)
            })
        };
        let point = |size| self.point.map_or_else(|| stages(size, size), |held| bytes(held, size));
        let one = point(real) + self.fallback.map_or(0, |held| bytes(held, 2 * real));
        let many = match run {
            Run::Point => 0,
            Run::Sweep => point(lanes) + stages(real, lanes) + FRAMES,
            Run::Batch => point(lanes) + FRAMES,
        };
        (one + many + 2 * self.results * real + FRAMES).next_multiple_of(64)
    }
}
