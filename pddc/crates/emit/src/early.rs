//! Writes the part of a long routine that does not depend on frequency.
//!
//! It goes through the symbols in their order in memory, and makes each step as soon as it can. So
//! neighbours are loaded together, and the divisions overlap with the loads.

use pddc_circuit::problem::Symbol;
use pddc_ir::Float;
use pddc_ir::schedule::{Action, Routine};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::expression::{self, Expression};
use crate::straight::symbol_name;
use crate::tokens::index;

/// The conductances that the runtime finds at once.
const TOGETHER: usize = 4;

/// Statements that fill `k` with the routine's results, from the rows `x`.
pub fn block(routine: &Routine, symbols: &[Symbol], float: Float) -> TokenStream {
    let mut writer = Writer {
        routine,
        float,
        names: vec![None; routine.steps.len()],
        waiting: (0..routine.steps.len()).filter(|&at| !routine.steps[at].is_leaf()).collect(),
        temporaries: 0,
        block: TokenStream::new(),
    };
    let input = |at: usize| match routine.steps[at].action {
        Action::Input(symbol) => Some((symbol as usize, at)),
        _ => None,
    };
    let mut inputs: Vec<_> = (0..routine.steps.len()).filter_map(input).collect();
    inputs.sort_unstable();
    for pair in inputs.chunk_by(|a, b| a.0 % 2 == 0 && a.0 + 1 == b.0) {
        let named = pair.iter().map(|&(symbol, step)| (step, symbol_name(&symbols[symbol])));
        let (first, gather) =
            (index(pair[0].0), if pair.len() == 2 { quote!(gather_two) } else { quote!(gather) });
        writer.define(named.collect(), quote!(L::#gather(x, #first)));
        writer.advance(false);
    }
    while !writer.waiting.is_empty() {
        writer.advance(true);
    }
    writer.block
}

struct Writer<'a> {
    routine: &'a Routine,
    float: Float,
    /// By step, once it is written.
    names: Vec<Option<Ident>>,
    waiting: Vec<usize>,
    temporaries: usize,
    block: TokenStream,
}

impl Writer<'_> {
    /// Writes each step whose operands are there. A conductance waits for others, unless it `is_last`.
    fn advance(&mut self, is_last: bool) {
        let mut conductances = Vec::new();
        for step in std::mem::take(&mut self.waiting) {
            let action = self.routine.steps[step].action;
            match self.operands(step) {
                Some(mut operands) if action == Action::Conductance => {
                    conductances.push((step, operands.remove(0)));
                    if conductances.len() == TOGETHER {
                        let (steps, ohms): (Vec<_>, Vec<_>) = conductances.drain(..).unzip();
                        self.compute(&steps, quote!(L::conductances([#(#ohms),*])));
                    }
                }
                Some(operands) => {
                    let value = expression::on_lanes(action, &operands);
                    self.compute(&[step], quote!(#value));
                }
                None => self.waiting.push(step),
            }
        }
        for (step, ohms) in conductances {
            match is_last {
                true => self.compute(&[step], quote!(#ohms.conductance())),
                false => self.waiting.push(step),
            }
        }
        self.waiting.sort_unstable();
    }

    fn operands(&self, step: usize) -> Option<Vec<Expression>> {
        let operand = |&at: &u32| match self.routine.steps[at as usize].action {
            Action::Constant(value) => {
                let value = Expression::literal(self.float, value);
                Some(quote!(L::splat(#value)))
            }
            _ => self.names[at as usize].as_ref().map(|name| quote!(#name)),
        };
        self.routine.steps[step]
            .operands()
            .iter()
            .map(|at| operand(at).map(Expression::atom))
            .collect()
    }

    fn compute(&mut self, steps: &[usize], value: TokenStream) {
        let numbered = steps.iter().zip(self.temporaries..);
        self.temporaries += steps.len();
        self.define(
            numbered.map(|(&step, number)| (step, format_ident!("t{number}"))).collect(),
            value,
        );
    }

    /// `value` is an array if there are several steps.
    fn define(&mut self, named: Vec<(usize, Ident)>, value: TokenStream) {
        let names = named.iter().map(|(_, name)| name);
        let pattern = if named.len() == 1 { quote!(#(#names)*) } else { quote!([#(#names),*]) };
        self.block.extend(quote!(let #pattern = #value;));
        for (step, name) in named {
            let place = self.routine.outputs.iter().position(|&output| output as usize == step);
            self.block.extend(place.map(index).map(|place| quote!(k[#place] = #name;)));
            self.names[step] = Some(name);
        }
    }
}
