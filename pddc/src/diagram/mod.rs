//! The parameter decision diagram of a problem, as a tree of joins.
//!
//! Each [`Part`] stands for a set of branches, and has one value for each distinct cofactor
//! (HOSC) on that set's boundary. A flat PDD is the tree with one spine, and a meta-vertex is a
//! subtree. Every term of a root takes exactly one value from each part, so scaling all the
//! values of a part alike leaves the transfer functions unchanged.

mod anneal;
mod assemble;
mod cofactors;
mod expand;
mod greedy;
mod hosc;
mod lookup;
mod measure;
mod network;
mod refine;
mod rules;
mod scopes;
mod search;
mod stars;
mod tree;
mod value;

use std::ops::Range;
use std::sync::Arc;

use crate::circuit::{ElementId, InstanceId};
use crate::problem::Problem;

#[derive(Clone, Debug)]
pub struct Diagram {
    /// In post-order: a part's children come before it, and the last part is the root.
    pub parts: Vec<Part>,
    /// Inner instances come before the instances that hold them.
    pub meta_vertices: Vec<MetaVertex>,
    pub denominator: Root,
    /// By [`Problem::sources`], then by [`Problem::outputs`].
    pub numerators: Vec<Vec<Root>>,
}

#[derive(Clone, Debug)]
pub enum Part {
    /// Lumped branches. Each value is a sum of terms.
    Leaf(Vec<Vec<Term>>),
    /// Each value is a sum of products of one value of each child.
    Join { left: usize, right: usize, sums: Arc<Vec<Vec<Product>>> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub weight: Weight,
    pub negated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Weight {
    One,
    /// The element's own quantity: R, sC, sL, sM, or a gain with its response.
    Direct(ElementId),
    /// 1/R.
    Conductance(ElementId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Product {
    pub left: u32,
    pub right: u32,
    /// ±1, or a signed power of two where there are mirrors.
    pub factor: i32,
}

/// A multiple of one value of the last part. A factor of 0 is a root with no terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Root {
    pub value: u32,
    pub factor: i32,
}

/// An instance that is a subtree. Instances with the same `body` have the same parts, but for
/// their elements.
#[derive(Clone, Debug)]
pub struct MetaVertex {
    pub instance: InstanceId,
    pub body: usize,
    pub parts: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Scales the number of search steps. 1 is the default.
    pub effort: f64,
    pub shape: Shape,
    pub goal: Goal,
    /// Resistors that enter as R and never as 1/R, by element. The builder chooses for the rest.
    pub impedances: Vec<bool>,
    /// The most multiplying vertices that a diagram may have.
    pub budget: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One spine: Lasota's plain PDD.
    Flat,
    /// The best tree found, whether or not it follows the netlist's subcircuits.
    Free,
    /// Every repeated subcircuit is a meta-vertex.
    Shared,
}

/// What the search minimises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Vertices,
    /// Multiply-adds to expand the diagram in powers of s.
    Coefficients,
}

/// Why no diagram was built.
#[derive(Clone, Debug, PartialEq)]
pub enum Refusal {
    TooLarge {
        reason: String,
    },
    /// The denominator has no terms.
    Singular,
}

/// Told the share of the search that is done, as a count and a total, from any thread.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

pub fn build(problem: &Problem, options: &Options) -> Result<Diagram, Refusal> {
    build_with_progress(problem, options, &|_, _| {})
}

pub fn build_with_progress(
    problem: &Problem,
    options: &Options,
    progress: Progress,
) -> Result<Diagram, Refusal> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    build_on(threads, problem, options, progress)
}

fn build_on(
    threads: usize,
    problem: &Problem,
    options: &Options,
    progress: Progress,
) -> Result<Diagram, Refusal> {
    let network =
        network::Network::new(problem, &options.impedances, options.shape == Shape::Shared)?;
    let space = search::Space::new(network, options);
    let tree = search::search(&space, options.effort, threads, progress)?;
    let (network, layout) = (&space.network, &space.layout);
    let nodes = expand::expand(network, layout, &tree, space.limit, &mut Default::default())?;
    let diagram = assemble::assemble(problem, options, (network, layout, &tree), &nodes);
    let (vertices, budget) = (diagram.vertices(), options.budget);
    if vertices > budget {
        let reason =
            format!("the smallest found has {vertices} vertices, and the limit is {budget}");
        return Err(Refusal::TooLarge { reason });
    }
    Ok(diagram)
}

fn knob(_name: &str, default: f64) -> f64 {
    default
}
