//! Orders a routine so that each step's operands are ready when a CPU comes to it.
//!
//! A CPU looks only so far ahead for steps that can run. An elimination in its own order fills that
//! reach with steps that wait for one division. This is list scheduling from the end, so that no
//! value is computed long before it is wanted.

use std::collections::VecDeque;

use super::{Action, LONGEST_WHOLE, Routine, order};
use crate::Math;

/// The steps that start in one cycle.
const WIDTH: usize = 2;
/// A step moves past no more than so many others, which bounds the further values that are alive.
const REACH: usize = 200;

impl Routine {
    /// One in parts keeps its order, in which the fewest values pass between them.
    pub fn interleaved(&self) -> Self {
        if self.shares_bodies() || self.code_size() > LONGEST_WHOLE {
            return self.clone();
        }
        let (depths, mut readers) = (self.depths(), vec![0; self.steps.len()]);
        self.steps
            .iter()
            .flat_map(|step| step.operands())
            .for_each(|&at| readers[at as usize] += 1);
        let mut waiting: VecDeque<_> =
            (0..self.steps.len()).rev().filter(|&at| !self.steps[at].is_leaf()).collect();
        // Cycles count back from the end.
        let (mut ready, mut backwards) = (vec![0; self.steps.len()], Vec::new());
        let mut cycle = 0;
        while !waiting.is_empty() {
            let free =
                || waiting.iter().take(REACH).enumerate().filter(|&(_, &at)| readers[at] == 0);
            cycle = free().map(|(_, &at)| ready[at]).min().unwrap_or(0).max(cycle);
            let due = free().filter(|&(_, &at)| ready[at] <= cycle);
            let deepest = due.min_by_key(|&(_, &at)| std::cmp::Reverse(depths[at]));
            let Some(at) = waiting.remove(deepest.map_or(0, |(place, _)| place)) else { break };
            for operand in self.steps[at].operands().iter().map(|&operand| operand as usize) {
                readers[operand] -= 1;
                ready[operand] =
                    ready[operand].max(cycle + WIDTH * latency(self.steps[operand].action));
            }
            backwards.push(at as u32);
            cycle += 1;
        }
        order::visit(self, backwards.into_iter().rev().chain(self.outputs.iter().copied()))
    }

    /// By step, the cycles of the longest chain that ends with it.
    fn depths(&self) -> Vec<usize> {
        let mut depths = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let before = step.operands().iter().map(|&operand| depths[operand as usize]).max();
            depths.push(before.unwrap_or(0) + latency(step.action));
        }
        depths
    }
}

/// In cycles.
fn latency(action: Action) -> usize {
    match action {
        Action::Constant(_) | Action::Input(_) | Action::Hz => 0,
        Action::Div | Action::Conductance | Action::ComplexDiv => 13,
        Action::Call(Math::Quick(quick)) if !quick.is_unary() => 3,
        Action::Call(_) => 40,
        Action::MulAdd | Action::NegMulAdd => 4,
        _ => 3,
    }
}
