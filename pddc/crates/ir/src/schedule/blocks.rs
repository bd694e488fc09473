//! Lays a convolution out for designs side by side: as blocks of coefficients, in slots that are reused.

use pdd_runtime::rt::across::{BLOCK, Block, MOST_TAPS, Term};

use crate::polynomial::{Convolution, Place, Shifted};

/// What the runtime's `Products` holds, and the slots that it needs.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    pub blocks: Vec<Block>,
    pub terms: Vec<Term>,
    pub factors: Vec<f64>,
    pub results: Vec<u16>,
    pub slots: usize,
    pub multiply_adds: usize,
}

/// `None` if it takes more than `most_slots`.
pub fn in_blocks(
    Convolution { leaves, nodes, roots }: &Convolution,
    most_slots: u16,
) -> Option<Blocks> {
    let results = || roots.iter().flatten().flatten();
    let reads = |index: usize| {
        nodes[index].terms.iter().flat_map(|term| [term.weight.node, term.source.node])
    };
    let mut last_reader = vec![None; nodes.len()];
    results().for_each(|place| last_reader[place.node] = Some(usize::MAX));
    for index in (0..nodes.len()).rev() {
        if last_reader[index].is_some() {
            reads(index).for_each(|read| _ = last_reader[read].get_or_insert(index));
        }
    }

    let (mut is_taken, mut starts) = (vec![true; leaves.outputs.len()], vec![0; nodes.len()]);
    let mut laid = Blocks::default();
    for (index, node) in
        nodes.iter().enumerate().skip(1).filter(|&(at, _)| last_reader[at].is_some())
    {
        starts[index] = take(&mut is_taken, node.length);
        if is_taken.len() > most_slots.into() {
            return None;
        }
        for block in evenly(node.length, BLOCK) {
            let before = laid.terms.len();
            for term in &node.terms {
                laid.add(term, block, |place| starts[place.node] + place.offset);
            }
            let count = u16::try_from(laid.terms.len() - before).ok()?;
            laid.blocks.push([
                (starts[index] + block[0]) as u16,
                (block[1] - block[0]) as u16,
                count,
            ]);
        }
        laid.multiply_adds += node.terms.iter().map(|term| term.taps * term.length).sum::<usize>();
        for read in reads(index).filter(|&read| read > 0 && last_reader[read] == Some(index)) {
            is_taken[starts[read]..][..nodes[read].length].fill(false);
        }
    }
    let results = results().map(|place| (starts[place.node] + place.offset) as u16).collect();
    (is_taken.len() <= most_slots.into()).then_some(Blocks {
        results,
        slots: is_taken.len(),
        ..laid
    })
}

impl Blocks {
    /// What `term` adds to the coefficients from `first` to `end`.
    fn add(&mut self, term: &Shifted, [first, end]: [usize; 2], slot: impl Fn(Place) -> usize) {
        let known = self.factors.iter().position(|&own| own == term.factor);
        self.factors.extend(known.is_none().then_some(term.factor));
        let factor = known.unwrap_or(self.factors.len() - 1);
        for [from, to] in evenly(term.taps, MOST_TAPS) {
            // The long polynomial's first coefficient reaches these, and each later one the next.
            let [lowest, highest] = [from, to - 1].map(|tap| term.shift + tap);
            let reaching =
                first.saturating_sub(highest)..end.saturating_sub(lowest).min(term.length);
            if !reaching.is_empty() {
                let (short, long) = (slot(term.weight) + from, slot(term.source) + reaching.start);
                let start = highest + reaching.start - first;
                self.terms.push(
                    [short, to - from, long, reaching.len(), start, factor]
                        .map(|field| field as u16),
                );
            }
        }
    }
}

/// The ends of as few pieces as will do, of about equal length.
fn evenly(length: usize, most: usize) -> impl Iterator<Item = [usize; 2]> {
    let pieces = length.div_ceil(most);
    (0..pieces).map(move |piece| [piece, piece + 1].map(|end| end * length / pieces))
}

/// The first run of `length` free slots.
fn take(is_taken: &mut Vec<bool>, length: usize) -> usize {
    let mut first = 0;
    while let Some(taken) = is_taken.iter().skip(first).take(length).rposition(|&is_taken| is_taken)
    {
        first += taken + 1;
    }
    is_taken.resize(is_taken.len().max(first + length), true);
    is_taken[first..][..length].fill(true);
    first
}

#[cfg(test)]
#[test]
fn blocks_give_sums_of_products_of_any_lengths() {
    use pdd_runtime::rt::across::Products;

    use crate::polynomial::Node;

    // Whole numbers, so that every order of summing is exact.
    let random = &mut pddc_base::random::Random::new(2);
    for _ in 0..200 {
        let leaves: Vec<_> = (0..40).map(|_| random.below(7) as f64 - 3.0).collect();
        let (mut nodes, mut exact) = (vec![Node::default()], vec![leaves.clone()]);
        for _ in 0..3 {
            let mut span = |most: usize| {
                let node = random.below(exact.len());
                let offset = random.below(exact[node].len());
                (Place { node, offset }, 1 + random.below(most.min(exact[node].len() - offset)))
            };
            let pairs = [(); 3].map(|()| (span(11), span(60)));
            let terms = pairs.map(|((weight, taps), (source, length))| {
                let factor = [1.0, -1.0, 2.0][random.below(3)];
                Shifted { weight, taps, factor, source, length, shift: random.below(20) }
            });
            let mut sum = vec![
                0.0;
                terms
                    .iter()
                    .map(|term| term.shift + term.taps + term.length - 1)
                    .max()
                    .unwrap()
            ];
            for Shifted { weight, taps, factor, source, length, shift } in terms {
                for (i, j) in (0..taps).flat_map(|i| (0..length).map(move |j| (i, j))) {
                    sum[shift + i + j] += factor
                        * exact[weight.node][weight.offset + i]
                        * exact[source.node][source.offset + j];
                }
            }
            nodes.push(Node { length: sum.len(), terms: terms.into(), level: 0 });
            exact.push(sum);
        }
        let roots =
            vec![(0..exact[3].len()).map(|offset| Some(Place { node: 3, offset })).collect()];
        let program = crate::Builder::default().finish(vec![crate::Value::ZERO; leaves.len()]);
        let Blocks { blocks, terms, factors, results, slots, .. } =
            &in_blocks(&Convolution { leaves: program, nodes, roots }, 1000).unwrap();
        let mut arena: Vec<_> =
            (0..*slots).map(|at| [*leaves.get(at).unwrap_or(&f64::NAN)]).collect();
        Products { blocks, terms, factors, results }.run::<f64>(&mut arena);
        assert_eq!(Vec::from_iter(results.iter().map(|&at| arena[usize::from(at)][0])), exact[3]);
    }
}
