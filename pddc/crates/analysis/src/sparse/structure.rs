//! What follows from the places of a matrix's entries alone.

use pddc_base::lists::Lists;
use petgraph::graph::{DiGraph, NodeIndex};

const NONE: usize = usize::MAX;

/// The rows of each column's entries, rising. An entry's number is its place among all of these.
#[derive(Clone)]
pub struct Structure(pub Lists<usize>);

/// The order in which to eliminate.
#[derive(Clone)]
pub struct Order {
    pub columns: Vec<usize>,
    /// By column: the row that is its best pivot, as far as the fill goes.
    pub partners: Vec<usize>,
}

impl Structure {
    /// `places` are rows and columns, and may repeat.
    pub fn new(size: usize, places: impl Iterator<Item = [usize; 2]> + Clone) -> Self {
        let mut all = Lists::grouped(size, places.map(|[row, column]| (column, row as u32)));
        let mut rows = Lists::with_capacity(size, all.items.len());
        for column in 0..size {
            let span = all.span(column);
            all.items[span].sort_unstable();
            rows.items.extend(all[column].chunk_by(u32::eq).map(|alike| alike[0] as usize));
            rows.close();
        }
        Self(rows)
    }

    /// The number of the entry at a row and column that has one.
    pub fn entry(&self, [row, column]: [usize; 2]) -> usize {
        self.0.starts[column] + self.0[column].partition_point(|&other| other < row)
    }

    pub fn size(&self) -> usize {
        self.0.count()
    }

    /// The row and column of each entry.
    pub fn places(&self) -> impl Iterator<Item = [usize; 2]> + Clone {
        self.0.pairs().map(|(column, row)| [row, column])
    }

    /// A row of its own for each column, and the diagonal where that will do. `None` if there is
    /// none, so that the matrix is singular whatever its values are.
    pub fn matching(&self) -> Option<Vec<usize>> {
        let size = self.size();
        let diagonal = |column: usize| if self.0[column].contains(&column) { column } else { NONE };
        let mut partners: Vec<_> = (0..size).map(diagonal).collect();
        let mut owners = partners.clone();
        // By row: the search that reached it last, and from which column.
        let mut reached = vec![(NONE, NONE); size];
        for start in 0..size {
            if partners[start] != NONE {
                continue;
            }
            let (mut queue, mut next) = (vec![start], 0);
            let mut row = 'search: loop {
                let column = *queue.get(next)?;
                next += 1;
                for &row in &self.0[column] {
                    if reached[row].0 != start {
                        reached[row] = (start, column);
                        if owners[row] == NONE {
                            break 'search row;
                        }
                        queue.push(owners[row]);
                    }
                }
            };
            while row != NONE {
                let column = reached[row].1;
                owners[row] = column;
                row = std::mem::replace(&mut partners[column], row);
            }
        }
        Some(partners)
    }

    /// The columns of each diagonal block of the block triangular form. No signal that leaves a block
    /// comes back to it, so the determinant is the product of the blocks'.
    pub fn blocks(&self, partners: &[usize]) -> Vec<Vec<usize>> {
        let owners = inverse(partners);
        let mut graph = DiGraph::<(), ()>::new();
        (0..self.size()).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(
            self.places().map(|[row, column]| (owners[row] as u32, column as u32)),
        );
        let sorted = |block: Vec<NodeIndex>| {
            let mut columns: Vec<_> = block.into_iter().map(NodeIndex::index).collect();
            columns.sort_unstable();
            columns
        };
        // Unlike Tarjan's, this one does not recurse.
        petgraph::algo::kosaraju_scc(&graph).into_iter().map(sorted).collect()
    }

    /// By approximate minimum degree, with the matching as the diagonal.
    pub fn order(&self) -> Option<Order> {
        let (partners, size) = (self.matching()?, self.size());
        if size <= 2 {
            return Some(Order { columns: (0..size).collect(), partners });
        }
        let owners = inverse(&partners);
        let mut matched: Vec<_> = self.0.items.iter().map(|&row| owners[row]).collect();
        (0..size).for_each(|column| matched[self.0.span(column)].sort_unstable());
        let (columns, ..) = amd::order(size, &self.0.starts, &matched, &Default::default())
            .expect("the columns are in range");
        Some(Order { columns, partners })
    }
}

pub fn inverse(permutation: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(from, &to)| inverse[to] = from);
    inverse
}
