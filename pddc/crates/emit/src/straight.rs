//! Writes a routine as straight lines of Rust, with one function for each shared body.

use pddc_circuit::problem::Symbol;
use pddc_ir::Float;
use pddc_ir::schedule::{Action, Line, Partition, Routine};
use pddc_kernel::plan::is_short;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use crate::expression::{self, Expression};
use crate::tokens::{self, docs, index};

/// With more values than this between its parts, a routine keeps them in slots, which are reused.
const MOST_IN_ARRAYS: usize = 256;
/// The most steps of a routine whose expressions are nested.
const MOST_NESTING: usize = 300;
/// The most characters of an expression that is written into the one that reads it.
const LONGEST_NESTED: usize = 32;

/// What a routine's inputs are.
#[derive(Clone, Copy)]
pub enum Inputs<'a> {
    /// From `x`: a `Rows`, or in plain arithmetic an array. Any further ones are the lanes `k`.
    Symbols(&'a [Symbol]),
    /// From `k`, an array of reals.
    Prepared,
    /// From `m`, an array of slots.
    Slots,
}

/// The values of one lane type that a routine holds at once.
#[derive(Clone, Copy, Default)]
pub struct Live {
    pub on_stack: usize,
    /// These can be in a workspace.
    pub slots: usize,
}

pub struct Writer<'a> {
    pub routine: &'a Routine,
    pub float: Float,
    pub inputs: Inputs<'a>,
    /// Starts the name of each shared function.
    pub prefix: &'a str,
    /// Whether its values are floats, and not the lanes `L`.
    pub is_plain: bool,
}

/// What each step is called in the block being written.
#[derive(Clone, Default)]
struct Names {
    of_step: FxHashMap<u32, Expression>,
    temporaries: usize,
}

/// Whether a routine is short, and needs only what floats have built in.
pub fn is_plain(routine: &Routine) -> bool {
    let is_built_in = routine.steps.iter().all(|step| expression::is_built_in(step.action));
    is_built_in && is_short(routine) && !routine.shares_bodies()
}

/// As [`Writer::block`], for a routine that [`is_plain`].
pub fn plain(routine: &Routine, float: Float, inputs: Inputs) -> (TokenStream, Live) {
    let (block, live) = Writer { routine, float, inputs, prefix: "", is_plain: true }.block();
    let Inputs::Symbols(symbols) = inputs else { return (block, live) };
    let names = symbols.iter().map(symbol_name);
    (quote!(let [#(#names),*] = *x; #block), live)
}

pub fn symbol_name(symbol: &Symbol) -> Ident {
    format_ident!("x_{}", symbol.field)
}

impl Writer<'_> {
    /// Statements that end in the array of results, and what they hold at once.
    pub fn block(&self) -> (TokenStream, Live) {
        let (outputs, bodies) = (&self.routine.outputs, &self.routine.sharing.bodies);
        let partition = self.routine.partition(None, outputs);
        let own = outputs.len() + bodies.iter().map(|body| body.size).max().unwrap_or(0);
        let between: usize = partition.parts.iter().map(|part| part.kept.len()).sum();
        if between <= MOST_IN_ARRAYS {
            let live = Live { on_stack: own + partition.most_alive + between, slots: 0 };
            return (self.through_arrays(&partition, outputs, Names::default()), live);
        }
        let longest = partition.parts.iter().map(|part| part.lines.len()).max().unwrap_or(0);
        let live =
            Live { on_stack: own + partition.most_alive.min(longest), slots: partition.slots };
        (self.through_slots(&partition, outputs), live)
    }

    pub fn shared_functions(&self) -> TokenStream {
        let (sharing, real) = (&self.routine.sharing, tokens::real_type(self.float));
        let function = |(number, body): (usize, &pddc_ir::schedule::Body)| {
            let model = &sharing.calls[body.model];
            let mut names = Names::default();
            for (place, &argument) in model.arguments.iter().enumerate() {
                let place = index(place);
                names.of_step.insert(argument, Expression::atom(quote!(a[#place])));
            }
            let partition = self.routine.partition(Some(body.model), &model.results);
            let block = self.through_arrays(&partition, &model.results, names);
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

    /// Each part returns what later ones read.
    fn through_arrays(
        &self,
        partition: &Partition,
        results: &[u32],
        mut names: Names,
    ) -> TokenStream {
        let (mut block, last) = (TokenStream::new(), partition.parts.len() - 1);
        for (number, part) in partition.parts[..last].iter().enumerate() {
            let (kept, mut inner): (Vec<_>, _) =
                (part.kept.iter().map(|&(step, _)| step).collect(), names.clone());
            let statements = apart(&self.returning(&part.lines, &kept, &mut inner));
            let (name, count) = (format_ident!("part{number}"), index(kept.len()));
            block.extend(quote!(let #name: [L; #count] = #statements;));
            for (place, &step) in kept.iter().enumerate() {
                let place = index(place);
                names.of_step.insert(step, Expression::atom(quote!(#name[#place])));
            }
            names.temporaries = inner.temporaries;
        }
        block.extend(self.returning(&partition.parts[last].lines, results, &mut names));
        block
    }

    /// Each part stores what later ones read, as soon as it is computed.
    fn through_slots(&self, partition: &Partition, results: &[u32]) -> TokenStream {
        let (mut block, last) = (TokenStream::new(), partition.parts.len() - 1);
        let mut names = Names::default();
        for part in &partition.parts[..last] {
            let (mut inner, mut kept) = (names.clone(), part.kept.iter().peekable());
            // The compiler can see that no store changes a copy.
            let mut statements = if let Inputs::Symbols([_, ..]) = self.inputs {
                quote!(let x = &{ *x };)
            } else {
                quote!()
            };
            for &line in &part.lines {
                self.write(line, &mut inner, &mut statements);
                while let Some((step, slot)) =
                    kept.next_if(|(step, _)| inner.of_step.contains_key(step))
                {
                    let (value, slot) = (&inner.of_step[step], index(*slot));
                    statements.extend(quote!(w[#slot] = #value.store();));
                    names.of_step.insert(*step, Expression::atom(quote!(L::load(w[#slot]))));
                }
            }
            let statements = apart(&statements);
            block.extend(quote!(#statements;));
            names.temporaries = inner.temporaries;
        }
        block.extend(self.returning(&partition.parts[last].lines, results, &mut names));
        let slots = index(partition.slots);
        quote!(rt::table::with_slots::<L, #slots, _>(scratch, #[inline(always)] |w| { #block }))
    }

    fn returning(&self, lines: &[Line], results: &[u32], names: &mut Names) -> TokenStream {
        let mut block = TokenStream::new();
        lines.iter().for_each(|&line| self.write(line, names, &mut block));
        let results: Vec<_> =
            results.iter().map(|&step| self.name(step, names, &mut block)).collect();
        quote!(#block [#(#results),*])
    }

    fn write(&self, line: Line, names: &mut Names, block: &mut TokenStream) {
        let operands: Vec<_> =
            self.routine.reads(line).iter().map(|&step| self.name(step, names, block)).collect();
        let name = format_ident!("t{}", names.temporaries);
        match line {
            Line::Step(step) => {
                let action = self.routine.steps[step].action;
                let mut value = match self.is_plain {
                    true => expression::plain(action, &operands, self.float),
                    false => expression::on_lanes(action, &operands),
                };
                if !self.is_nested(step as u32, &value) {
                    block.extend(quote!(let #name = #value;));
                    (value, names.temporaries) =
                        (Expression::atom(quote!(#name)), names.temporaries + 1);
                }
                names.of_step.insert(step as u32, value);
            }
            Line::Call(call) => {
                names.temporaries += 1;
                let call = &self.routine.sharing.calls[call];
                let function = self.body_name(call.body);
                block.extend(quote!(let #name = #function::<L>(&[#(#operands),*]);));
                for (place, &step) in call.results.iter().enumerate() {
                    let place = index(place);
                    names.of_step.insert(step, Expression::atom(quote!(#name[#place])));
                }
            }
        }
    }

    /// Whether a value is written where it is read, with no line of its own. That would upset the
    /// order of a long routine, which keeps few values alive.
    fn is_nested(&self, step: u32, value: &Expression) -> bool {
        let Routine { steps, outputs, .. } = self.routine;
        if steps.len() > MOST_NESTING || self.routine.shares_bodies() || !value.fits(LONGEST_NESTED)
        {
            return false;
        }
        // In plain arithmetic, a peak is written with each operand twice.
        let weight = |action| 1 + usize::from(self.is_plain && action == Action::Peak);
        let reads = |operands: &[u32]| operands.iter().filter(|&&operand| operand == step).count();
        let within: usize =
            steps.iter().map(|user| weight(user.action) * reads(user.operands())).sum();
        within + reads(outputs) == 1
    }

    /// A symbol is loaded just before its first use.
    fn name(&self, step: u32, names: &mut Names, block: &mut TokenStream) -> Expression {
        let splat = |value: Expression| match self.is_plain {
            true => value,
            false => Expression::atom(quote!(L::splat(#value))),
        };
        let leaf = || match (self.routine.steps[step as usize].action, self.inputs) {
            (Action::Constant(value), _) => splat(Expression::literal(self.float, value)),
            (Action::Input(input), Inputs::Prepared) => {
                let input = index(input as usize);
                splat(Expression::atom(quote!(k[#input])))
            }
            (Action::Input(input), Inputs::Slots) => {
                let input = index(input as usize);
                Expression::atom(quote!(L::load(m[#input])))
            }
            (Action::Input(input), Inputs::Symbols(symbols)) if input as usize >= symbols.len() => {
                let input = index(input as usize - symbols.len());
                Expression::atom(quote!(k[#input]))
            }
            (Action::Input(input), Inputs::Symbols(symbols)) => {
                let (name, input) = (symbol_name(&symbols[input as usize]), index(input as usize));
                block.extend((!self.is_plain).then(|| quote!(let #name = L::gather(x, #input);)));
                Expression::atom(quote!(#name))
            }
            (Action::Hz, _) => Expression::atom(quote!(hz)),
            _ => unreachable!("a computed step is named before its first use"),
        };
        names.of_step.entry(step).or_insert_with(leaf).clone()
    }
}

/// Puts statements in a function of their own that still has the lanes' instructions.
pub fn outlined(block: &TokenStream) -> TokenStream {
    quote!(L::outline(#[inline(always)] || { #block }))
}

fn apart(part: &TokenStream) -> TokenStream {
    quote!(L::apart(#[inline(always)] || { #part }))
}
