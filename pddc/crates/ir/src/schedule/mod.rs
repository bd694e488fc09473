//! From a program to machine-like steps in a good order.

mod arena;
mod blocks;
mod bodies;
mod encode;
mod fuse;
mod hoist;
mod interleave;
mod order;
mod parts;

pub use arena::{Arena, lay_out};
pub use blocks::{Blocks, in_blocks};
pub use bodies::{Body, Line, Sharing};
pub use encode::{Encoded, encode};
pub use hoist::{Hoisted, hoist};
pub use parts::{LONGEST_WHOLE, Partition};

use std::rc::Rc;

use crate::{Math, Program};

/// One instruction. Its operands are the indices of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub action: Action,
    operands: [u32; 3],
    pub scope: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Constant(f64),
    Input(u32),
    Hz,
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    /// a·b + c
    MulAdd,
    /// c − a·b
    NegMulAdd,
    Conductance,
    Call(Math),
    Select,
    Peak,
    Unscale,
    Require,
    /// These three are in paired routines only.
    TimesJ,
    RealPart,
    ComplexDiv,
}

impl Step {
    pub fn operands(&self) -> &[u32] {
        let count = match self.action {
            Action::Constant(_) | Action::Input(_) | Action::Hz => 0,
            Action::Neg | Action::Conductance | Action::Unscale => 1,
            Action::TimesJ | Action::RealPart => 1,
            Action::Add | Action::Sub | Action::Mul | Action::Div => 2,
            Action::Call(_) | Action::Peak | Action::ComplexDiv => 2,
            Action::MulAdd | Action::NegMulAdd | Action::Select | Action::Require => 3,
        };
        &self.operands[..count]
    }

    pub fn is_leaf(&self) -> bool {
        self.operands().is_empty()
    }
}

#[derive(Clone, Debug)]
pub struct Routine {
    pub steps: Vec<Step>,
    pub outputs: Vec<u32>,
    pub sharing: Sharing,
    /// The same routine with a complex number in each step, where that makes the faster table.
    pub paired: Option<Rc<Routine>>,
}

/// The real operations of a routine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub adds: usize,
    pub muls: usize,
    pub mul_adds: usize,
    pub divs: usize,
    pub calls: usize,
    /// Comparisons, selections, and work on signs and exponents.
    pub logic: usize,
}

/// A program that is not split gives a paired routine.
pub fn schedule(program: &Program) -> Routine {
    let mut routine = order::as_written(&fuse::fuse(program));
    routine.sharing = bodies::share(&routine, &program.scopes);
    // Another order would scatter the steps of an instance.
    if routine.shares_bodies() { routine } else { order::for_few_live_values(routine) }
}

impl Routine {
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        for step in &self.steps {
            *match step.action {
                Action::Constant(_) | Action::Input(_) | Action::Hz => continue,
                Action::TimesJ | Action::RealPart => continue,
                Action::Add | Action::Sub => &mut counts.adds,
                Action::Mul => &mut counts.muls,
                Action::MulAdd | Action::NegMulAdd => &mut counts.mul_adds,
                Action::Div | Action::Conductance | Action::ComplexDiv => &mut counts.divs,
                Action::Call(Math::Quick(quick)) if !quick.is_unary() => &mut counts.logic,
                Action::Call(_) => &mut counts.calls,
                Action::Neg | Action::Select | Action::Peak | Action::Unscale | Action::Require => {
                    &mut counts.logic
                }
            } += 1;
        }
        counts
    }

    /// For each step, the last step that reads it. An output is read after every step.
    pub fn last_uses(&self) -> Vec<usize> {
        let mut last: Vec<usize> = (0..self.steps.len()).collect();
        for (index, step) in self.steps.iter().enumerate() {
            step.operands().iter().for_each(|&operand| last[operand as usize] = index);
        }
        self.outputs.iter().for_each(|&output| last[output as usize] = self.steps.len());
        last
    }

    pub fn shares_bodies(&self) -> bool {
        !self.sharing.calls.is_empty()
    }
}

impl Counts {
    /// Every real operation, with a multiply-add as two.
    pub fn operations(self) -> usize {
        self.instructions() + self.mul_adds
    }

    pub fn instructions(self) -> usize {
        self.adds + self.muls + self.mul_adds + self.divs + self.calls + self.logic
    }
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            adds: self.adds + other.adds,
            muls: self.muls + other.muls,
            mul_adds: self.mul_adds + other.mul_adds,
            divs: self.divs + other.divs,
            calls: self.calls + other.calls,
            logic: self.logic + other.logic,
        }
    }
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kinds = [
            (self.mul_adds, "fma"),
            (self.muls, "mul"),
            (self.adds, "add"),
            (self.divs, "div"),
            (self.calls, "call"),
            (self.logic, "logic"),
        ];
        let present = kinds.iter().filter(|(count, _)| *count > 0);
        let parts: Vec<_> = present.map(|(count, kind)| format!("{count} {kind}")).collect();
        f.write_str(&if parts.is_empty() { "no operations".into() } else { parts.join(", ") })
    }
}
