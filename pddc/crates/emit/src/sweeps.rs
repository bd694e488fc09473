//! Writes the way from `sweep_batch` to a kernel's routines, which puts a design in each lane where
//! that pays: for the expansion in s of long sweeps, and for every step of short ones.
//!
//! The names in scope are those of `driver`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::driver::Driver;
use crate::kernel::{Early, Written};
use crate::tokens::{self, docs, index};

/// With fewer designs, one expansion for each is quicker.
const FEWEST_EXPANDED: usize = 3;

impl Driver {
    /// Whether designs share any of its linear kernel's work.
    pub fn has_batches(&self) -> bool {
        self.kernel.batch.is_some() || self.early().is_some()
    }

    fn early(&self) -> Option<&Early> {
        self.kernel.early.as_ref().filter(|_| !self.kernel.is_portable && self.kernel.symbols > 0)
    }

    fn sweeps_job(&self, length: &str) -> Ident {
        format_ident!("{}{length}Sweeps", self.name)
    }

    /// Statements that give a sweep for each of the `sets`. With a workspace, one set is prepared at
    /// a time, since several would not fit in it.
    pub fn sweep_batch(&self, sets: &TokenStream, workspace: Option<&TokenStream>) -> TokenStream {
        let (x, cpu, none) = (quote!(x), &self.kernel.cpu, quote!(&mut []));
        let scratch = workspace.unwrap_or(&none);
        let (sweep, again) = (self.sweep(&x, scratch), self.point(&x, scratch));
        let each = quote!(#sets.iter().zip(out.chunks_mut(hz.len().max(1))));
        if workspace.is_some() || !self.has_batches() {
            return quote!(for (x, out) in #each { #sweep });
        }
        let run = |takes_512| if takes_512 { quote!(#cpu::run_512) } else { quote!(#cpu::run) };
        let long = self.kernel.batch.as_ref().map(|batch| {
            let (run, job) = (run(batch.footprint.takes_512), self.sweeps_job("Long"));
            let [fewest, from] = [FEWEST_EXPANDED, batch.from].map(index);
            quote!(if #sets.len() >= #fewest && hz.len() >= #from { (#sets.len(), #run(#job(#sets, hz, out))) } else)
        });
        let short = self.early().map(|_| {
            let (run, job) = (run(self.kernel.footprint.takes_512), self.sweeps_job("Short"));
            let from = self.kernel.stages.iter().map(|stages| index(stages.from));
            quote! {
                if #sets.len() >= MAX_WIDTH #(&& hz.len() < #from)* {
                    let whole = #sets.as_chunks::<MAX_WIDTH>().0.as_flattened();
                    (whole.len(), #run(#job(whole, hz, out)))
                } else
            }
        });
        quote! {
            let (done, is_finite) = #long #short { (0, true) };
            for (at, (x, out)) in #each.enumerate().skip(if is_finite { done } else { 0 }) {
                if at < done && out.iter().any(rt::row::Row::all_finite) {
                    rt::drive::mend(hz, out, |&hz| #again);
                } else {
                    #sweep
                }
            }
        }
    }

    /// The private items that those call.
    pub fn sweeps_jobs(&self) -> TokenStream {
        let Written { float, symbols, point, point_admits, batch, .. } = &*self.kernel;
        let (real, n, row) = (tokens::real_type(*float), index(*symbols), &self.row);
        let fields = [
            ("x", quote!(&'a [[#real; #n]])),
            ("hz", quote!(&'a [#real])),
            ("out", quote!(&'a mut [#row])),
        ];
        let job = |length: &str, purpose: &str, body: &TokenStream| {
            let docs = docs(&format!("{purpose} Gives whether every result is finite."));
            tokens::job(&self.sweeps_job(length), &docs, *float, &fields, &quote!(bool), body)
        };
        let long = batch.as_ref().map(|batch| {
            job("Long", "Expands a parameter set in each lane, and then sweeps each.", &batch.body)
        });
        let short = self.early().map(|early| {
            let (room, fill) = (early.room(quote!(V)), early.fill(&quote!(rows)));
            let admits = point_admits.as_ref().map_or(quote!(true), |admits| quote!(#admits(rows)));
            let (call, scratch) = (point.call(&quote!(k), Some(quote!(hz))), point.takes_scratch.then(|| quote!(let scratch = &mut [];)));
            let body = quote! {
                #room #scratch
                rt::drive::sweep_across_sets(x, hz, out, k, #[inline(always)] |rows, k| { #fill #admits }, #[inline(always)] |k, hz: V| #call)
            };
            job("Short", "Sweeps a parameter set in each lane.", &body)
        });
        quote!(#long #short)
    }
}
