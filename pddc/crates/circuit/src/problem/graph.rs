//! The graph algorithms behind pruning. None recurses, since a ladder is as deep as it is long.

use pddc_base::lists::Lists;
use petgraph::unionfind::UnionFind;

use crate::{NodeId, Pair};

/// An edge's two vertices and its label.
pub type Edge = (Pair, u32);

const NONE: u32 = u32::MAX;

/// Each vertex's neighbours, with the labels of the edges to them.
fn neighbours(vertices: usize, edges: impl Iterator<Item = Edge> + Clone) -> Lists<[u32; 2]> {
    let both_ways = |([a, b], label): Edge| [(a.index(), [b.0, label]), (b.index(), [a.0, label])];
    Lists::grouped(vertices, edges.flat_map(both_ways))
}

/// Tells `file` each edge's label and its biconnected component: the edges that share a loop. A
/// self-loop is in none. Gives the number of components.
pub fn blocks(
    vertices: usize,
    edges: impl Iterator<Item = Edge> + Clone,
    mut file: impl FnMut(u32, u32),
) -> usize {
    let lists = neighbours(vertices, edges);
    let (mut depths, mut lows) = (vec![0u32; vertices], vec![0u32; vertices]);
    let (mut blocks, mut open) = (0, Vec::new());
    for root in 0..vertices {
        if depths[root] != 0 {
            continue;
        }
        (depths[root], lows[root]) = (1, 1);
        // Each vertex on the path, its edges yet to follow, the edge into it and that edge's place.
        let mut path = vec![(root, lists[root].iter(), NONE, 0)];
        while let Some((vertex, rest, entry, mark)) = path.last_mut() {
            let (vertex, entry, mark) = (*vertex, *entry, *mark);
            match rest.next().map(|&[next, label]| (next as usize, label)) {
                Some((next, label)) if depths[next] == 0 => {
                    (depths[next], lows[next]) = (depths[vertex] + 1, depths[vertex] + 1);
                    path.push((next, lists[next].iter(), label, open.len()));
                    open.push(label);
                }
                Some((next, label)) if label != entry && depths[next] < depths[vertex] => {
                    lows[vertex] = lows[vertex].min(depths[next]);
                    open.push(label);
                }
                Some(_) => {}
                None => {
                    path.pop();
                    if let Some(&(parent, ..)) = path.last() {
                        lows[parent] = lows[parent].min(lows[vertex]);
                        if lows[vertex] >= depths[parent] {
                            open.drain(mark..).for_each(|label| file(label, blocks));
                            blocks += 1;
                        }
                    }
                }
            }
        }
    }
    blocks as usize
}

/// A spanning forest that prefers earlier edges.
pub struct Forest {
    vertices: Vec<Vertex>,
}

#[derive(Clone, Copy)]
struct Vertex {
    /// The lowest vertex of its tree.
    root: u32,
    /// With the label of the edge to it. A root is its own parent.
    parent: [u32; 2],
    depth: u32,
    /// Towards the root, over edges that have been taken.
    shortcut: u32,
}

impl Forest {
    /// With the edges that close a loop.
    pub fn new(vertices: usize, edges: &[Edge]) -> (Self, impl Iterator<Item = Edge>) {
        let mut sets = UnionFind::new(vertices);
        let is_branch: Vec<_> = edges.iter().map(|([a, b], _)| sets.union(a.0, b.0)).collect();
        let branches = edges.iter().zip(&is_branch).filter_map(|(&edge, is)| is.then_some(edge));
        let lists = neighbours(vertices, branches);
        let alone = |own| Vertex { root: NONE, parent: [own, NONE], depth: 0, shortcut: own };
        let mut all: Vec<_> = (0..vertices as u32).map(alone).collect();
        let mut pending = Vec::new();
        for root in 0..vertices as u32 {
            pending.extend((all[root as usize].root == NONE).then_some(root));
            while let Some(vertex) = pending.pop() {
                all[vertex as usize].root = root;
                let depth = all[vertex as usize].depth + 1;
                for &[child, label] in &lists[vertex as usize] {
                    if all[child as usize].root != root {
                        all[child as usize] =
                            Vertex { parent: [vertex, label], depth, ..alone(child) };
                        pending.push(child);
                    }
                }
            }
        }
        let chords = edges.iter().zip(is_branch).filter_map(|(&edge, is)| (!is).then_some(edge));
        (Self { vertices: all }, chords)
    }

    /// The lowest vertex that it is joined to.
    pub fn root(&self, vertex: NodeId) -> NodeId {
        NodeId(self.vertices[vertex.index()].root)
    }

    pub fn is_one_tree(&self) -> bool {
        self.vertices.iter().all(|vertex| vertex.root == 0)
    }

    /// Adds the edges between two vertices of one tree, but for those that earlier calls have taken.
    pub fn take_path(&mut self, ends: Pair, labels: &mut Vec<u32>) {
        let [mut a, mut b] = ends.map(|end| self.climb(end.index()));
        while a != b {
            if self.vertices[a].depth < self.vertices[b].depth {
                (a, b) = (b, a);
            }
            let [parent, label] = self.vertices[a].parent;
            labels.push(label);
            self.vertices[a].shortcut = parent;
            a = self.climb(a);
        }
    }

    fn climb(&mut self, mut vertex: usize) -> usize {
        loop {
            let next = self.vertices[vertex].shortcut as usize;
            if next == vertex {
                return vertex;
            }
            self.vertices[vertex].shortcut = self.vertices[next].shortcut;
            vertex = self.vertices[vertex].shortcut as usize;
        }
    }
}
