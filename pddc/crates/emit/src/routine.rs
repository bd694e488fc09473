//! Writes a routine as the body of a function: straight lines if it is short, else a table.

use pdd_runtime::rt::combine::BLOCK;
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_ir::Float;
use pddc_ir::schedule::{Arena, Routine, encode};
use pddc_kernel::plan::{is_short, is_straight};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::expression::math_function;
use crate::listing::{self, Line};
use crate::straight::{Inputs, Live, Writer, outlined};
use crate::tokens::{self, docs, index};
use crate::unit::Home;

/// The most prepared values that are worth holding in registers.
const MOST_IN_REGISTERS: usize = 16;

/// Gathers the private items that routines need.
pub struct Routines {
    pub float: Float,
    home: Home,
    pub items: TokenStream,
    /// Kept apart, so that they can go last.
    pub tables: TokenStream,
    /// Tokens hold no comments, so in a file these take the places of their [`placeholder`]s.
    pub listings: Vec<Vec<Line>>,
}

pub fn placeholder(listing: usize) -> Ident {
    format_ident!("__listing_{listing}")
}

/// An expression for so many prepared values `k`, in a loop over frequencies. The compiler would
/// spread them all over lanes ahead of the loop, and then run short of registers within it.
pub fn prepared_values(count: usize) -> TokenStream {
    if count > MOST_IN_REGISTERS { quote!(core::hint::black_box(k)) } else { quote!(k) }
}

impl Routines {
    pub fn new(float: Float, home: Home) -> Self {
        let (items, tables, listings) = Default::default();
        Self { float, home, items, tables, listings }
    }

    /// Statements that end in the routine's results, where `L`, `hz`, `scratch` and the inputs
    /// are in scope. `name` is unique to the routine.
    pub fn block(
        &mut self,
        name: &str,
        routine: &Routine,
        inputs: Inputs,
    ) -> Result<(TokenStream, Live)> {
        if is_straight(routine) {
            let interleaved = (!is_short(routine)).then(|| routine.interleaved());
            let routine = interleaved.as_ref().unwrap_or(routine);
            let writer =
                Writer { routine, float: self.float, inputs, prefix: name, is_plain: false };
            self.items.extend(writer.shared_functions());
            let (block, live) = writer.block();
            let block =
                if !is_short(routine) && live.slots == 0 { outlined(&block) } else { block };
            return Ok((block, live));
        }
        let (table, mut slots) =
            self.table(name, routine.paired.as_deref().unwrap_or(routine), inputs)?;
        let mut run = quote!(run);
        if routine.paired.is_some() {
            (run, slots) = (quote!(run_paired), 2 * slots);
        }
        let inputs = match inputs {
            Inputs::Symbols(_) => quote!(x),
            Inputs::Prepared => quote!(&rt::table::Prepared(k)),
            Inputs::Slots => quote!(&rt::bias::FromSlots(&m[..])),
        };
        let (size, count) = (index(slots), index(routine.outputs.len()));
        let block = quote! {
            let mut results = [hz; #count];
            #table.#run::<L, #size>(#inputs, hz, &mut results, scratch);
            results
        };
        Ok((block, Live { on_stack: routine.outputs.len(), slots }))
    }

    /// Defines a table, and gives its name and its number of slots.
    pub fn table(
        &mut self,
        name: &str,
        routine: &Routine,
        inputs: Inputs,
    ) -> Result<(Ident, usize)> {
        let encoded = encode(routine).ok_or_else(|| {
            Diagnostic::error("the kernel keeps too many values alive at once")
                .help("leave fewer values variable with `--symbols`")
        })?;
        let (count, slots) = (encoded.code.len(), encoded.slots);
        let docs = docs(&format!(
            "The steps of `{name}`: {count} instructions over {slots} slots, as `rt::table` lays them out."
        ));
        let (name, real) = (tokens::ident(&name.to_uppercase()), tokens::real_type(self.float));
        let code = self.words(listing::of_routine(&encoded, inputs));
        let constants = encoded.constants.iter().map(|&value| tokens::real(self.float, value));
        let functions = encoded.functions.iter().copied().map(math_function);
        self.tables.extend(quote! {
            #docs
            static #name: rt::table::Table<'static, #real> = rt::table::Table {
                code: &[#code],
                constants: &[#(#constants),*],
                functions: &[#(#functions),*],
            };
        });
        Ok((name, slots))
    }

    pub fn convolution(&mut self, name: &str, arena: &Arena) -> Ident {
        let table = tokens::ident(&format!("{name}_convolution").to_uppercase());
        let code = self.words(listing::of_convolution(arena));
        let results = arena.results.iter().map(|&offset| index(offset.into()));
        self.tables.extend(quote! {
            /// Multiplies the diagram out into polynomials in s, as `rt::convolve` describes. A decimal
            /// word is where a group of coefficients goes, and `0xW_SSSS` adds the real at `W` times
            /// the group at `SSSS` to it. `results` are the coefficients of the denominator and then
            /// of each numerator.
            static #table: rt::convolve::Convolution<'static> =
                rt::convolve::Convolution { code: &[#code], results: &[#(#results),*] };
        });
        table
    }

    pub fn combination(&mut self, name: &str, numbers: &[Vec<f64>], weights: usize) -> Ident {
        let (float, table) = (self.float, tokens::ident(&format!("{name}_numbers").to_uppercase()));
        let blocks = numbers.chunks(BLOCK).map(|block| {
            let rows = (0..weights).map(|weight| {
                let number = |at| block.get(at).map_or(0.0, |row: &Vec<f64>| row[weight]);
                let row = (0..BLOCK).map(|at| tokens::real(float, number(at)));
                quote!([#(#row),*])
            });
            quote!([#(#rows),*])
        });
        let real = tokens::real_type(float);
        let [block, weights, count] = [BLOCK, weights, blocks.len()].map(index);
        self.tables.extend(quote! {
            /// What each product of symbols adds to each coefficient in s: by block of coefficients,
            /// then by product, then by coefficient.
            static #table: rt::table::Aligned<[[[#real; #block]; #weights]; #count]> =
                rt::table::Aligned([#(#blocks),*]);
        });
        table
    }

    pub fn words(&mut self, lines: Vec<Line>) -> TokenStream {
        if self.home == Home::Macro {
            let parse =
                |word: &String| word.parse::<TokenStream>().expect("a word is an expression");
            let words = lines.iter().flat_map(|line| &line.words).map(parse);
            return quote!(#(#words),*);
        }
        self.listings.push(lines);
        let name = placeholder(self.listings.len() - 1);
        quote!(#name)
    }
}
