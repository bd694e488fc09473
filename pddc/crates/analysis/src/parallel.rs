//! Streams work through all cores.

use std::ops::Range;

use rayon::prelude::*;

/// The fewest points that are worth a thread's turn, and the most that it should take.
const PIECE_POINTS: [usize; 2] = [1 << 14, 1 << 17];
/// So many designs fill the interpreter's lanes.
const FULL_LANES: u64 = 128;

/// How many of some `designs`, each of so many `points`, a thread takes at a time.
pub fn piece(designs: u64, points: usize) -> u64 {
    let [fewest, most] = PIECE_POINTS.map(|all| (all / points.max(8)).max(1) as u64);
    let share = designs / (4 * rayon::current_num_threads() as u64);
    1 << share.min(FULL_LANES).clamp(fewest, most).ilog2()
}

/// Does `work` on pieces of `range` on all cores, and hands the results to `take` in order. Only a
/// few pieces are held at a time.
pub fn in_order<T: Send, E>(
    range: Range<u64>,
    piece: u64,
    work: impl Fn(Range<u64>) -> T + Sync,
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let mut pieces =
        range.clone().step_by(piece as usize).map(|start| start..range.end.min(start + piece));
    if range.end - range.start <= piece {
        return pieces.map(work).try_for_each(take);
    }
    let mut done = Vec::new();
    loop {
        let next: Vec<_> = pieces.by_ref().take(16 * rayon::current_num_threads()).collect();
        let (mut results, is_last) = (Vec::new(), next.is_empty());
        // This thread writes one batch while the pool works on the next.
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| results = next.into_par_iter().map(&work).collect());
            done.drain(..).try_for_each(&mut take)
        })?;
        if is_last {
            return Ok(());
        }
        done = results;
    }
}
