//! The search for a cheap tree: restarts on an estimate, then the best of them on their real cost.
//!
//! Every job has its own seed and number of steps, so the result is the same on any machine.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::anneal::{Annealer, Cooling};
use super::network::Network;
use super::refine::Refiner;
use super::tree::{Layout, Moves, Tree};
use super::{Goal, Options, Progress, Refusal, Shape, greedy, knob};
use crate::random::Random;

/// The most products of cofactors that one tree may form, for the sake of memory.
const MOST_PRODUCTS: usize = 1 << 23;

/// What every job of one search shares.
pub struct Space<'a> {
    pub network: Network<'a>,
    pub layout: Layout,
    pub moves: Moves,
    pub goal: Goal,
    pub flat: bool,
    /// The most products of cofactors that one tree may form, before pruning.
    pub limit: usize,
}

impl<'a> Space<'a> {
    pub fn new(network: Network<'a>, options: &Options) -> Self {
        let layout = Layout::new(&network);
        let flat = options.shape == Shape::Flat;
        let limit = options.budget.saturating_mul(16).saturating_add(64 * network.branches.len());
        let moves = Moves::new(&layout, flat);
        Self { network, layout, moves, goal: options.goal, flat, limit: limit.min(MOST_PRODUCTS) }
    }
}

pub fn search(
    space: &Space,
    effort: f64,
    threads: usize,
    progress: Progress,
) -> Result<Tree, Refusal> {
    let joins = space.moves.tops.len().max(1);
    let sweeps =
        ((joins as f64 * knob("SW", 40.0) * effort) as usize).min((4e5 * effort) as usize / joins);
    let restarts = knob("RS", 12.0) as usize;
    let _ = progress;
    let drafts = run_all((0..restarts).collect(), threads, |seed| {
        let random = &mut Random::new(seed as u64 + knob("SEED", 0.0) as u64 * 1000);
        let mut tree = greedy::tree(&space.network, seed % 3, random).map_err(too_wide)?;
        if space.flat {
            tree = Tree::spine(&leaf_order(&tree));
        }
        let mut annealer = Annealer::new(space, tree);
        annealer.anneal(sweeps, Cooling(knob("T0", 0.5), knob("T1", 0.01)), random);
        if annealer.products() > 4.0 * space.limit as f64 {
            return Err(too_wide(annealer.widest()));
        }
        annealer.tree.conform(&space.layout);
        let estimate = annealer.cost();
        let refiner = Refiner::new(space, annealer.tree)?;
        if knob("V", 0.0) > 0.0 {
            eprintln!("  draft {estimate:.0} real {} steps {}", refiner.best.0, refiner.steps());
        }
        Ok(refiner)
    });
    let (mut refiners, refusals): (Vec<_>, Vec<_>) = drafts.into_iter().partition(Result::is_ok);
    if refiners.is_empty() {
        return refusals
            .into_iter()
            .next()
            .expect("there is a restart")
            .map(|refiner| refiner.best.1);
    }
    let mut refiners: Vec<_> = refiners.drain(..).flatten().collect();
    refiners.sort_by_key(|refiner| refiner.best.0);
    refiners.truncate(knob("KEEP", 2.0) as usize);
    let steps = ((refiners[0].steps() * joins as u64) as f64 * knob("RF", 4.0))
        .min(knob("CAP", 4e7))
        * effort;
    let refined = run_all(refiners, threads, |mut refiner| {
        let before = refiner.best.0;
        refiner.anneal(
            steps as u64,
            Cooling(knob("R0", 0.1), knob("R1", 0.003)),
            &mut Random::new(1),
        );
        if knob("V", 0.0) > 0.0 {
            eprintln!("  refined {before} to {} in {steps}", refiner.best.0);
        }
        refiner.best
    });
    Ok(refined.into_iter().min_by_key(|best| best.0).expect("one is kept").1)
}

fn too_wide(lines: usize) -> Refusal {
    let nodes = lines.div_ceil(2);
    let reason = format!(
        "the circuit is too densely connected: the best order found leaves about {nodes} nodes open \
         at once, and a diagram grows more than threefold with each"
    );
    Refusal::TooLarge { reason }
}

/// The leaves from the deepest end, taking the larger operand of each join first.
fn leaf_order(tree: &Tree) -> Vec<usize> {
    let mut sizes = vec![1; tree.children.len()];
    for node in tree.post_order() {
        if let Some([left, right]) = tree.operands(node) {
            sizes[node] = sizes[left] + sizes[right];
        }
    }
    let mut order = Vec::new();
    let mut pending = vec![tree.root()];
    while let Some(node) = pending.pop() {
        match tree.operands(node) {
            Some([left, right]) if sizes[left] < sizes[right] => pending.extend([left, right]),
            Some([left, right]) => pending.extend([right, left]),
            None => order.push(node),
        }
    }
    order
}

/// The results in the order of the jobs, however the threads share them.
fn run_all<J: Send, R: Send>(jobs: Vec<J>, threads: usize, run: impl Fn(J) -> R + Sync) -> Vec<R> {
    let slots: Vec<_> = jobs.into_iter().map(|job| Mutex::new((Some(job), None))).collect();
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some(slot) = slots.get(next.fetch_add(1, Ordering::Relaxed)) {
            let mut slot = slot.lock().expect("one thread takes each slot");
            slot.1 = slot.0.take().map(&run);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(slots.len()) {
            // This thread does the work of any that cannot start.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}
