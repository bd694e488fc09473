//! Lays a convolution out in the runtime's arena, whose groups are reused, and writes its code.

use crate::polynomial::{Convolution, Node, Place};

/// Offsets have 16 bits.
const LARGEST: usize = 1 << 16;

#[derive(Clone, Debug)]
pub struct Arena {
    pub code: Vec<u32>,
    /// The offsets of the coefficients that are not zero, root by root.
    pub results: Vec<u16>,
    /// In reals: one group more than a power of two.
    pub size: usize,
    pub runs: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Group {
    Free { is_zero: bool },
    Taken { is_zero: bool },
}

/// How a node is read.
#[derive(Clone, Copy, Default)]
struct Reads {
    last_level: Option<usize>,
    /// Whether any read reaches into the group before it, and into the one after.
    pads: [bool; 2],
}

/// `None` if it does not fit.
pub fn lay_out(Convolution { leaves, nodes, roots }: &Convolution, group: usize) -> Option<Arena> {
    let results = || roots.iter().flatten().flatten();
    let mut reads = vec![Reads::default(); nodes.len()];
    results().for_each(|place| reads[place.node].last_level = Some(usize::MAX));
    for (index, node) in nodes.iter().enumerate().rev() {
        let is_live = reads[index].last_level.is_some();
        for (_, weight, source, start) in terms(node, group).filter(|_| is_live) {
            for read in [weight.node, source.node] {
                reads[read].last_level = reads[read].last_level.max(Some(node.level));
            }
            reads[source.node].pads[0] |= start < 0;
            reads[source.node].pads[1] |=
                start + group as isize > nodes[source.node].length.next_multiple_of(group) as isize;
        }
    }

    let mut live: Vec<usize> =
        (1..nodes.len()).filter(|&index| reads[index].last_level.is_some()).collect();
    live.sort_by_key(|&index| nodes[index].level);
    let mut groups = vec![Group::Taken { is_zero: false }; leaves.outputs.len().div_ceil(group)];
    let (mut starts, mut held) = (vec![0; nodes.len()], Vec::new());
    let (mut code, mut runs) = (Vec::new(), 0);
    for level in live.chunk_by(|&a, &b| nodes[a].level == nodes[b].level) {
        let (mut instructions, mut from): (Vec<Vec<u32>>, _) = (Vec::new(), 0);
        for &index in level {
            let (node, [before, after]) = (&nodes[index], reads[index].pads.map(usize::from));
            let count = node.length.div_ceil(group);
            let span = first_fit(&mut groups, &mut from, before + count + after);
            starts[index] = (span.start + before) * group;
            for at in span.clone() {
                let is_pad = at < span.start + before || at >= span.end - after;
                if is_pad && groups[at] != (Group::Free { is_zero: true }) {
                    instructions.push(vec![(at * group) as u32]);
                }
                groups[at] = Group::Taken { is_zero: is_pad };
            }
            held.push((reads[index].last_level, span));

            let first = instructions.len();
            instructions.extend((0..count).map(|at| vec![(starts[index] + at * group) as u32]));
            for (at, weight, source, start) in terms(node, group) {
                let source = (starts[source.node] + source.offset).wrapping_add_signed(start);
                instructions[first + at]
                    .push(((starts[weight.node] + weight.offset) << 16 | source) as u32);
            }
        }
        if groups.len() * group > LARGEST {
            return None;
        }
        instructions.sort_by_key(Vec::len);
        for run in instructions.chunk_by(|a, b| a.len() == b.len()) {
            code.extend([run[0].len() as u32 - 1, run.len() as u32]);
            code.extend(run.iter().flatten());
            runs += 1;
        }
        for (_, span) in held.extract_if(.., |(last, _)| *last <= Some(nodes[level[0]].level)) {
            for at in span {
                groups[at] = Group::Free { is_zero: groups[at] == Group::Taken { is_zero: true } };
            }
        }
    }
    let results = results().map(|place| (starts[place.node] + place.offset) as u16).collect();
    let size = (groups.len() * group).next_power_of_two();
    (size <= LARGEST).then_some(Arena { code, results, size: size + group, runs })
}

/// Each term of each of a node's groups: the group, the weight, the source, and where in the
/// source the read starts.
fn terms(node: &Node, group: usize) -> impl Iterator<Item = (usize, Place, Place, isize)> {
    node.terms.iter().flat_map(move |term| {
        let touched = term.shift / group..(term.shift + term.length).div_ceil(group);
        touched.map(move |at| {
            (at, term.weight, term.source, (at * group) as isize - term.shift as isize)
        })
    })
}

/// Takes up the search at `from`, since nothing is freed within a level.
fn first_fit(groups: &mut Vec<Group>, from: &mut usize, count: usize) -> std::ops::Range<usize> {
    let is_taken = |group: &Group| matches!(group, Group::Taken { .. });
    while let Some(taken) = groups.iter().skip(*from).take(count).rposition(is_taken) {
        *from += taken + 1;
    }
    // A workspace may hold anything, so a new group is not known to be zero.
    groups.resize(groups.len().max(*from + count), Group::Free { is_zero: false });
    *from..*from + count
}
