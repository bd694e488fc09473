//! Streams work through all cores.

use std::ops::Range;
use std::sync::mpsc::sync_channel;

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
/// few pieces are held at a time. The caller sleeps meanwhile, so it must be none of the pool's threads.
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
    let work = &work;
    rayon::in_place_scope(|scope| {
        let queue = |piece| {
            let (sender, receiver) = sync_channel(1);
            scope.spawn(move |_| _ = sender.send(work(piece)));
            receiver
        };
        let mut wave =
            || Vec::from_iter(pieces.by_ref().take(16 * rayon::current_num_threads()).map(queue));
        let mut next = wave();
        while !next.is_empty() {
            // With a wave queued behind the one that is awaited, the pool never runs dry.
            let awaited = std::mem::replace(&mut next, wave());
            // The last piece first, so that this thread is woken about once a wave.
            let results = Vec::from_iter(awaited.iter().rev().map(|piece| piece.recv()));
            for result in results.into_iter().rev() {
                // The piece has panicked, and the scope passes that on.
                let Ok(result) = result else { return Ok(()) };
                take(result)?;
            }
        }
        Ok(())
    })
}

#[cfg(test)]
#[test]
fn pieces_come_in_order_until_one_is_refused() {
    let mut taken = Vec::new();
    let outcome = in_order(5..100_000, 7, Vec::from_iter, |piece| {
        taken.extend(piece);
        if taken.len() < 70_000 { Ok(()) } else { Err("full") }
    });
    assert_eq!((outcome, taken), (Err("full"), Vec::from_iter(5..70_005)));
}
