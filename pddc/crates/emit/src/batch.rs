//! Writes the sweeps of a batch, whose expansions in s have a design in each lane.

use pddc_base::diagnostic::Result;
use pddc_circuit::problem::Symbol;
use pddc_ir::schedule::Blocks;
use pddc_kernel::plan::Batched;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::footprint::{BatchFootprint, VECTOR};
use crate::listing;
use crate::routine::{Routines, prepared_values};
use crate::straight::{Inputs, Live};
use crate::tokens::{self, docs, index};

/// The most stack that the slots may take on vectors of 512 bits.
const LARGEST_ARENA: usize = 576 << 10;

pub struct Batch {
    /// Of a job that has the parameter sets `x`, `hz` and `out`.
    pub body: TokenStream,
    pub from: usize,
    pub footprint: BatchFootprint,
}

impl Routines {
    /// `admits` tells whether the routines take some parameter sets.
    pub fn batch(
        &mut self,
        Batched { leaves: start, blocks, finish, frequency, from, doubles, .. }: &Batched,
        symbols: &[Symbol],
        admits: Option<Ident>,
    ) -> Result<Batch> {
        let (real, inputs) = (tokens::real_type(self.float), Inputs::Symbols(symbols));
        let counts = [symbols.len(), start.outputs.len(), blocks.results.len()];
        let [n, leaves, sums] = counts.map(index);
        let [p, m, slots] =
            [finish.outputs.len(), frequency.outputs.len(), blocks.slots].map(index);
        let (first, early) = self.block("batch_leaves", start, inputs)?;
        let (second, late) = self.block("batch_finish", finish, inputs)?;
        let (third, each) = self.block("batch_frequency", frequency, Inputs::Prepared)?;
        self.items.extend(quote! {
            /// The small polynomials that the expansion of a batch starts from.
            #[inline(always)]
            fn batch_leaves<L: Lanes<Real = #real>>(x: &Rows<#real, #n>) -> [L; #leaves] { #first }

            /// The values that all points of a design share, from its symbols and its coefficients `k`.
            #[inline(always)]
            fn batch_finish<L: Lanes<Real = #real>>(x: &Rows<#real, #n>, k: &[L; #sums]) -> [L; #p] { #second }

            /// The transfer function of one design of a batch, from those values.
            #[inline(always)]
            fn batch_frequency<L: Lanes<Real = #real>>(k: &[#real; #p], hz: L) -> [L; #m] { #third }
        });
        let table = self.products(blocks);
        let mut prepare =
            quote!(batch_finish::<V>(rows, &#table.expand(&batch_leaves(rows), arena)));
        if let Some(admits) = admits {
            prepare = quote!(rt::drive::admitted(rows, #admits, #[inline(always)] || #prepare));
        }
        let doubles = *doubles;
        let lanes = if doubles { quote!(V::Doubled) } else { quote!(V) };
        let values = prepared_values(finish.outputs.len());
        // One lane gains nothing here, and is not worth the code or the stack.
        let body = quote! {
            if const { V::WIDTH == 1 } {
                rt::drive::decline(out)
            } else {
            rt::table::with_slots::<V, #slots, _>(&mut [], #[inline(always)] |arena| {
                rt::across::sweeps(x, hz, out, #[inline(always)] |rows| #prepare, #[inline(always)] |k, hz: #lanes| batch_frequency(#values, hz))
            })
            }
        };
        let live = early.on_stack + late.on_stack + (each.on_stack << usize::from(doubles));
        let footprint = BatchFootprint {
            live: Live { on_stack: live + blocks.results.len(), slots: blocks.slots },
            prepared: finish.outputs.len(),
            takes_512: self.float.bytes() == 8 && 2 * blocks.slots * VECTOR <= LARGEST_ARENA,
        };
        Ok(Batch { body, from: *from, footprint })
    }

    fn products(&mut self, blocks: &Blocks) -> Ident {
        let (table, float) = (format_ident!("BATCH_PRODUCTS"), self.float);
        let real = tokens::real_type(float);
        let [own, terms] = [listing::of_rows(&blocks.blocks), listing::of_rows(&blocks.terms)]
            .map(|lines| self.words(lines));
        let factors = blocks.factors.iter().map(|&factor| tokens::real(float, factor));
        let results = blocks.results.iter().map(|&slot| index(slot.into()));
        let docs = docs(&format!(
            "Multiplies the diagram out into polynomials in s, in {} multiply-adds, as `rt::across`\ndescribes. `results` are the coefficients of the denominator and each numerator.",
            blocks.multiply_adds
        ));
        self.tables.extend(quote! {
            #docs
            static #table: rt::across::Products<'static, #real> =
                rt::across::Products { blocks: &[#own], terms: &[#terms], factors: &[#(#factors),*], results: &[#(#results),*] };
        });
        table
    }
}
