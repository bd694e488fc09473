//! Expands a batch of designs in powers of s, in the loop that generated code runs.

use pdd_runtime::rt::across::Products;
use pdd_runtime::rt::lanes::{Cpu, Job, Lanes};
use pdd_runtime::rt::native::Native;
use pddc_ir::Float;
use pddc_ir::machine::{Machine, Runs};
use pddc_ir::schedule::Blocks;

use crate::plan::Batched;

pub struct Expander {
    leaves: Machine,
    blocks: Blocks,
}

impl Expander {
    pub fn new(Batched { leaves, blocks, .. }: &Batched) -> Self {
        Self { leaves: Machine::new(leaves, Float::F64), blocks: Blocks::clone(blocks) }
    }

    /// By design, its symbols and then the loop's results.
    pub fn run(&self, runs: Runs) -> Vec<f64> {
        let leaves = self.leaves.run::<Native, f64>(Runs { hz: &[0.0], ..runs });
        Native::run_512(Expanding(&self.blocks, runs, &leaves))
    }
}

struct Expanding<'a>(&'a Blocks, Runs<'a>, &'a [f64]);

impl Job<f64> for Expanding<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) -> Vec<f64> {
        let Self(Blocks { blocks, terms, factors, results, slots, .. }, runs, leaves) = self;
        let count = (leaves.len() / runs.sets.max(1)).max(1);
        // A slot that straddled two cache lines would take twice as long.
        let mut memory = vec![0.0; (slots + 1) * V::WIDTH];
        let skipped = memory.as_ptr().align_offset(size_of::<V>()).min(V::WIDTH);
        let arena = V::slots(&mut memory[skipped..]);
        let mut out = Vec::with_capacity(runs.inputs.len() + runs.sets * results.len());
        for (group, leaves) in leaves.chunks(count * V::WIDTH).enumerate() {
            for (lane, leaves) in leaves.chunks(count).enumerate() {
                arena.iter_mut().zip(leaves).for_each(|(slot, &leaf)| slot.as_mut()[lane] = leaf);
            }
            Products { blocks, terms, factors, results }.run::<V>(arena);
            for lane in 0..leaves.len() / count {
                out.extend(runs.set(group * V::WIDTH + lane));
                out.extend(results.iter().map(|&slot| arena[usize::from(slot)].as_ref()[lane]));
            }
        }
        out
    }
}
