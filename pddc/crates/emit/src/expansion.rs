//! Writes the set-up of one sweep, where it is an expansion in s with the lanes along its polynomials.

use pddc_base::diagnostic::Result;
use pddc_circuit::problem::Symbol;
use pddc_ir::schedule::Routine;
use pddc_kernel::plan::{PolynomialLoop, VectorExpansion};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::routine::Routines;
use crate::straight::{Inputs, Live};
use crate::tokens::{self, docs, index};

impl Routines {
    /// As [`Self::block`], for the loop on the lanes `V` between the leaves and `finish`.
    pub fn vector_expansion(
        &mut self,
        name: &str,
        VectorExpansion { leaves, main_loop, .. }: &VectorExpansion,
        finish: &Routine,
        symbols: &[Symbol],
    ) -> Result<(TokenStream, Live)> {
        let (count, known) = (index(leaves.outputs.len()), index(symbols.len()));
        let (call, results, arena) = match &**main_loop {
            PolynomialLoop::Convolution(arena) => {
                let (table, size) = (self.convolution(name, arena), index(arena.size));
                let call = quote!(#table.run::<V, L, #size>(&leaves, &mut k[#known..], scratch));
                (call, arena.results.len(), arena.size)
            }
            PolynomialLoop::Combination(numbers) => {
                let table = self.combination(name, numbers, leaves.outputs.len());
                let call = quote!(rt::combine::combine::<V, L, #count>(&#table.0, &leaves, &mut k[#known..]));
                (call, numbers.len(), 0)
            }
            PolynomialLoop::Products(_) => unreachable!("those are for batches"),
        };
        let (real, inputs) = (tokens::real_type(self.float), symbols.len() + results);
        let total = index(inputs);
        let about = "The small polynomials and the weights that the expansion in s starts from.";
        let x = quote!(x: &Rows<#real, #known>);
        let (start, first) =
            self.stage(&format!("{name}_leaves"), about, x, leaves, Inputs::Symbols(symbols))?;
        let about =
            "The values that all points of a sweep share, from the symbols and the coefficients.";
        let k = quote!(k: &[#real; #total]);
        let (end, last) =
            self.stage(&format!("{name}_finish"), about, k, finish, Inputs::Prepared)?;
        let slots = arena.max(first.slots).max(last.slots);
        let scratch = if slots > 0 { quote!(scratch) } else { quote!(&mut []) };
        let block = quote! {
            let leaves = #start::<L>(x, #scratch);
            let k = &mut [0.0; #total];
            k[..#known].copy_from_slice(x[0]);
            #call;
            #end::<L>(k, #scratch)
        };
        let live = Live { on_stack: first.on_stack + inputs + last.on_stack, slots };
        Ok((block, live))
    }

    /// Defines a function of a routine that does not depend on frequency.
    fn stage(
        &mut self,
        name: &str,
        about: &str,
        parameter: TokenStream,
        routine: &Routine,
        inputs: Inputs,
    ) -> Result<(Ident, Live)> {
        let ((block, live), docs) = (self.block(name, routine, inputs)?, docs(about));
        let (name, real) = (format_ident!("{name}"), tokens::real_type(self.float));
        let (results, no_hz) = (
            index(routine.outputs.len()),
            (live.slots > 0).then(|| quote!(let hz = L::splat(0.0);)),
        );
        self.items.extend(quote! {
            #docs
            #[inline(always)]
            fn #name<L: Lanes<Real = #real>>(#parameter, scratch: &mut [#real]) -> [L; #results] { #no_hz #block }
        });
        Ok((name, live))
    }
}
