//! Writes the public functions that run a kernel, and the workspace that has them as methods.

use std::rc::Rc;

use pddc_ir::Float;
use proc_macro2::TokenStream;
use quote::quote;

use crate::driver::{Crossing, Driver};
use crate::footprint::{Footprint, Run};
use crate::tokens::{self, docs, index};

/// A public function.
pub struct Entry {
    pub name: String,
    pub docs: String,
    pub run: Run,
    pub driver: Rc<Driver>,
}

impl Entry {
    pub fn footprint(&self) -> &Footprint {
        &self.driver.kernel.footprint
    }

    /// With `has_view`, parameters are read in place.
    pub fn function(&self, has_view: bool, is_method: bool) -> TokenStream {
        let (name, driver) = (tokens::ident(&self.name), &self.driver);
        let (real, row) = (tokens::real_type(driver.kernel.float), driver.entry_row());
        let (receiver, scratch) = if is_method {
            (quote!(&mut self,), quote!(&mut self.0))
        } else {
            (quote!(), quote!(&mut []))
        };
        let x = if has_view { quote!(row(p)) } else { quote!(&p.to_array()) };
        let mut text = if is_method { format!("As [`{name}`].") } else { self.docs.clone() };
        if matches!(self.run, Run::Sweep | Run::Batch) {
            text += " Panics if the slices differ in length.";
        }
        let (docs, point) = (docs(&text), driver.enter(Run::Point, &x, &scratch));
        match self.run {
            Run::Point => quote! {
                #docs
                pub fn #name(#receiver p: &Params, hz: #real) -> #row { #point }
            },
            Run::Sweep => {
                let sweep = driver.enter(Run::Sweep, &x, &scratch);
                quote! {
                    #docs
                    #[track_caller]
                    pub fn #name(#receiver p: &Params, hz: &[#real], out: &mut [#row]) {
                        assert!(hz.len() == out.len(), "`hz` and `out` differ in length");
                        #sweep
                    }
                }
            }
            Run::SweepBatch => {
                let shares_work =
                    driver.has_batches() || !matches!(driver.crossing, Crossing::None);
                let sweeps = if has_view && shares_work {
                    driver.enter_sweep_batch(&quote!(rows(p)), is_method.then_some(&scratch))
                } else {
                    let (owner, sweep) = (
                        is_method.then(|| quote!(self.)),
                        tokens::ident(&self.name.replace("_batch", "")),
                    );
                    quote!(for (p, out) in p.iter().zip(out.chunks_mut(hz.len().max(1))) { #owner #sweep(p, hz, out); })
                };
                // Its routines are its own, and `inline` leaves them unbuilt until it is called.
                quote! {
                    #docs
                    #[inline]
                    #[track_caller]
                    pub fn #name(#receiver p: &[Params], hz: &[#real], out: &mut [#row]) {
                        let points = p.len().checked_mul(hz.len());
                        assert!(points == Some(out.len()), "`out` is not as long as `p` times `hz`");
                        #sweeps
                    }
                }
            }
            Run::Batch => {
                let batch = match has_view {
                    true => driver.enter(Run::Batch, &quote!(rows(p)), &scratch),
                    false if driver.kernel.is_vectorised() => driver.kernel.plain_batch(),
                    false => quote!(for (p, out) in p.iter().zip(out) { *out = #point; }),
                };
                quote! {
                    #docs
                    #[track_caller]
                    pub fn #name(#receiver p: &[Params], hz: #real, out: &mut [#row]) {
                        assert!(p.len() == out.len(), "`p` and `out` differ in length");
                        #batch
                    }
                }
            }
        }
    }
}

pub fn workspace(entries: &[Entry], float: Float, has_view: bool, reals: usize) -> TokenStream {
    let (real, reals) = (tokens::real_type(float), index(reals));
    let methods = entries.iter().map(|entry| entry.function(has_view, true));
    quote! {
        /// Scratch space that the caller owns. Its methods use it where the functions of the same
        /// names use the stack.
        #[derive(Clone)]
        #[repr(align(64))]
        pub struct Workspace([#real; #reals]);

        impl Workspace {
            /// A workspace, which may serve any number of calls.
            pub const fn new() -> Self { Self([0.0; #reals]) }
            #(#methods)*
        }

        impl Default for Workspace {
            fn default() -> Self { Self::new() }
        }
    }
}
