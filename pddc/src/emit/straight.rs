//! Writes a routine as straight lines of Rust, with one function for each shared body.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::routine::{Inputs, math_function};
use super::tokens::{self, docs, index};
use crate::ir::Float;
use crate::schedule::{Action, Line, Routine};

/// rustc's time grows faster than the length of a function, so longer ones are cut.
const LONGEST: usize = 1600;

pub struct Writer<'a> {
    pub routine: &'a Routine,
    pub float: Float,
    pub inputs: Inputs<'a>,
    /// Starts the name of each shared function.
    pub prefix: &'a str,
}

/// What each step is called in the block being written.
#[derive(Clone, Default)]
struct Names {
    of_step: FxHashMap<u32, TokenStream>,
    temporaries: usize,
}

impl Writer<'_> {
    /// Statements that end in the array of results, and the most values that they hold at once.
    pub fn block(&self) -> (TokenStream, usize) {
        let (block, held) = self.function(None, &self.routine.outputs, Names::default());
        let bodies = self.routine.sharing.bodies.iter().map(|body| body.size);
        (block, held + bodies.max().unwrap_or(0))
    }

    pub fn shared_functions(&self) -> TokenStream {
        let (sharing, real) = (&self.routine.sharing, tokens::real_type(self.float));
        let function = |(number, body): (usize, &crate::schedule::Body)| {
            let model = &sharing.calls[body.model];
            let mut names = Names::default();
            for (place, &argument) in model.arguments.iter().enumerate() {
                let place = index(place);
                names.of_step.insert(argument, quote!(a[#place]));
            }
            let (block, _) = self.function(Some(body.model), &model.results, names);
            let block = if body.is_inlined() { block } else { outlined(&block) };
            let calls = sharing.calls.iter().filter(|call| call.body == number).count();
            let docs = docs(&format!(
                "The body of {calls} instances of {}.",
                tokens::code(&body.definition)
            ));
            let (name, takes, gives) =
                (self.body_name(number), index(model.arguments.len()), index(model.results.len()));
            quote! {
                #docs
                #[inline(always)]
                fn #name<L: Lanes<Real = #real>>(a: &[L; #takes]) -> [L; #gives] { #block }
            }
        };
        sharing.bodies.iter().enumerate().map(function).collect()
    }

    fn body_name(&self, body: usize) -> Ident {
        let definition = tokens::snake(&self.routine.sharing.bodies[body].definition);
        format_ident!("{}_{definition}_{body}", self.prefix)
    }

    fn reads(&self, line: Line) -> &[u32] {
        match line {
            Line::Step(step) => self.routine.steps[step].operands(),
            Line::Call(call) => &self.routine.sharing.calls[call].arguments,
        }
    }

    fn defines(&self, line: Line) -> Vec<u32> {
        match line {
            Line::Step(step) => vec![step as u32],
            Line::Call(call) => self.routine.sharing.calls[call].results.clone(),
        }
    }

    fn function(
        &self,
        within: Option<usize>,
        results: &[u32],
        mut names: Names,
    ) -> (TokenStream, usize) {
        let lines = self.routine.lines(within);
        let mut last_read = FxHashMap::default();
        for (at, &line) in lines.iter().enumerate() {
            last_read.extend(self.reads(line).iter().map(|&step| (step, at)));
        }
        last_read.extend(results.iter().map(|&step| (step, lines.len())));
        let mut changes = vec![0isize; lines.len() + 2];
        for (at, &line) in lines.iter().enumerate() {
            for last in self.defines(line).iter().filter_map(|step| last_read.get(step)) {
                changes[at + 1] += 1;
                changes[last + 1] -= 1;
            }
        }
        let running = |alive: &mut isize, change: &isize| {
            *alive += change;
            Some(*alive as usize)
        };
        let alive: Vec<usize> = changes.iter().scan(0, running).collect();

        let (mut block, mut start) = (TokenStream::new(), 0);
        let mut held = alive.iter().copied().max().unwrap_or(0) + results.len();
        for (part, end) in self.cuts(&lines, &alive).into_iter().enumerate() {
            let kept = lines[start..end].iter().flat_map(|&line| self.defines(line));
            let kept: Vec<_> =
                kept.filter(|step| last_read.get(step).is_some_and(|&last| last >= end)).collect();
            let mut inner = names.clone();
            let statements = outlined(&self.statements(&lines[start..end], &kept, &mut inner));
            let (name, count) = (format_ident!("part{part}"), index(kept.len()));
            block.extend(quote!(let #name: [L; #count] = #statements;));
            for (place, &step) in kept.iter().enumerate() {
                let place = index(place);
                names.of_step.insert(step, quote!(#name[#place]));
            }
            (names.temporaries, start, held) = (inner.temporaries, end, held + kept.len());
        }
        block.extend(self.statements(&lines[start..], results, &mut names));
        (block, held)
    }

    /// The lines before which a long function is cut, chosen where few values are alive.
    fn cuts(&self, lines: &[Line], alive: &[usize]) -> Vec<usize> {
        let mut before = vec![0];
        lines
            .iter()
            .for_each(|&line| before.push(before[before.len() - 1] + self.routine.weight(line)));
        let total = before[lines.len()];
        let parts = total.div_ceil(LONGEST);
        let cut = |part: usize| {
            let near = |at: &usize| before[*at].abs_diff(part * total / parts) < total / parts / 4;
            (1..lines.len()).filter(near).min_by_key(|&at| alive[at])
        };
        (1..parts).filter_map(cut).collect()
    }

    fn statements(&self, lines: &[Line], results: &[u32], names: &mut Names) -> TokenStream {
        let mut block = TokenStream::new();
        for &line in lines {
            let operands: Vec<_> =
                self.reads(line).iter().map(|&step| self.name(step, names, &mut block)).collect();
            let name = format_ident!("t{}", names.temporaries);
            names.temporaries += 1;
            match line {
                Line::Step(step) => {
                    let value = expression(self.routine.steps[step].action, &operands);
                    block.extend(quote!(let #name = #value;));
                    names.of_step.insert(step as u32, quote!(#name));
                }
                Line::Call(call) => {
                    let call = &self.routine.sharing.calls[call];
                    let function = self.body_name(call.body);
                    block.extend(quote!(let #name = #function::<L>(&[#(#operands),*]);));
                    for (place, &step) in call.results.iter().enumerate() {
                        let place = index(place);
                        names.of_step.insert(step, quote!(#name[#place]));
                    }
                }
            }
        }
        let results: Vec<_> =
            results.iter().map(|&step| self.name(step, names, &mut block)).collect();
        quote!(#block [#(#results),*])
    }

    /// A symbol is loaded just before its first use.
    fn name(&self, step: u32, names: &mut Names, block: &mut TokenStream) -> TokenStream {
        let leaf = || match (self.routine.steps[step as usize].action, self.inputs) {
            (Action::Constant(value), _) => {
                let value = tokens::real(self.float, value);
                quote!(L::splat(#value))
            }
            (Action::Input(input), Inputs::Prepared) => {
                let input = index(input as usize);
                quote!(k[#input])
            }
            (Action::Input(input), Inputs::Symbols(symbols)) => {
                let name = format_ident!("x_{}", symbols[input as usize].field);
                let input = index(input as usize);
                block.extend(quote!(let #name = L::gather(x, #input);));
                quote!(#name)
            }
            (Action::Hz, _) => quote!(hz),
            _ => unreachable!("a computed step is named before its first use"),
        };
        names.of_step.entry(step).or_insert_with(leaf).clone()
    }
}

/// Puts statements in a function of their own that still has the lanes' instructions.
pub fn outlined(block: &TokenStream) -> TokenStream {
    quote!(L::outline(#[inline(always)] || { #block }))
}

fn expression(action: Action, operands: &[TokenStream]) -> TokenStream {
    let (a, rest) = (&operands[0], &operands[1..]);
    let method = |name: &str| {
        let name = tokens::ident(name);
        quote!(#a.#name(#(#rest),*))
    };
    match action {
        Action::Neg => quote!(-#a),
        Action::Add => quote!(#a + #(#rest)*),
        Action::Sub => quote!(#a - #(#rest)*),
        Action::Mul => quote!(#a * #(#rest)*),
        Action::Div => quote!(#a / #(#rest)*),
        Action::MulAdd => method("mul_add"),
        Action::NegMulAdd => method("neg_mul_add"),
        Action::Conductance => method("conductance"),
        Action::Select => method("select"),
        Action::Peak => method("peak"),
        Action::Unscale => method("unscale"),
        Action::Require => method("require"),
        Action::Call(math) => {
            let function = math_function(math);
            quote!(#a.map(#function, #(#rest)*))
        }
        Action::Constant(_) | Action::Input(_) | Action::Hz => unreachable!("leaves have no line"),
    }
}
