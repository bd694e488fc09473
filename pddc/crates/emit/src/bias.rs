//! Writes the way from a design to a linear kernel: through its operating point, if the bias follows.
//!
//! The names in scope are those of `driver`.

use proc_macro2::TokenStream;
use quote::quote;

use crate::driver::{Crossing, Driver};
use crate::footprint::Run;
use crate::tokens::{self, index};

impl Driver {
    /// The type of what the entry gives for one point.
    pub fn entry_row(&self) -> &TokenStream {
        if let Crossing::Derivatives(row) = &self.crossing { row } else { &self.row }
    }

    /// As [`Self::sweep_batch`], for the `designs` of an entry.
    pub fn enter_sweep_batch(
        &self,
        designs: &TokenStream,
        workspace: Option<&TokenStream>,
    ) -> TokenStream {
        if let Crossing::None = self.crossing {
            return self.sweep_batch(designs, workspace);
        }
        let (real, inputs) = (tokens::real_type(self.kernel.float), index(self.kernel.symbols));
        let (row, body) = (&self.row, self.sweep_batch(&quote!(inputs), workspace));
        quote!(rt::bias::batch(Newton, #designs, (out, hz.len()), |inputs: &[[#real; #inputs]], out: &mut [#row]| { #body });)
    }

    /// As [`Self::point`], [`Self::sweep`] or [`Self::batch`], for the symbols `x` of an entry.
    pub fn enter(&self, run: Run, x: &TokenStream, scratch: &TokenStream) -> TokenStream {
        let linear = |x: &TokenStream| match run {
            Run::Point => self.point(x, scratch),
            Run::Sweep | Run::SweepBatch => self.sweep(x, scratch),
            Run::Batch => self.batch(x, scratch),
        };
        let (real, inputs) = (tokens::real_type(self.kernel.float), index(self.kernel.symbols));
        let (inner, row) = (&self.row, self.entry_row());
        let body = linear(&quote!(inputs));
        let solved = match (&self.crossing, run) {
            (Crossing::None, _) => return linear(x),
            (_, Run::Batch) => {
                return quote!(rt::bias::batch(Newton, #x, (out, 1), |inputs: &[[#real; #inputs]], out: &mut [#row]| { #body }););
            }
            (Crossing::Values, _) => body,
            (Crossing::Derivatives(_), Run::Point) => quote! {
                let mut out = [rt::bias::unsolved::<#real, #row>()];
                solved.gradients::<#real, _, #inputs, false>(&[hz], &mut out, |_, out: &mut [#inner]| out.fill(#body));
                out[0]
            },
            (Crossing::Derivatives(_), _) => {
                quote!(solved.gradients::<#real, _, #inputs, true>(hz, out, |hz, out| { #body });)
            }
        };
        let unsolved = quote!(rt::bias::unsolved::<#real, #row>());
        let unsolved = if run == Run::Point { unsolved } else { quote!(out.fill(#unsolved)) };
        quote! {
            match &mut rt::bias::solve(Newton, #x) {
                Some(solved) => {
                    let inputs = &solved.results::<#real, #inputs>(0);
                    #solved
                }
                None => #unsolved,
            }
        }
    }
}
