//! Writes the loops of a kernel whose routines are in plain arithmetic.
//!
//! That is for a portable kernel, and for one so slight that lanes would be most of its text. rustc
//! vectorises such a loop by itself. The names in scope are those of `driver`.

use proc_macro2::TokenStream;
use quote::quote;

use crate::kernel::{Stages, Written};
use crate::tokens::{self, index};

impl Written {
    /// Whether its loops are left to rustc, for the CPU's widest vectors.
    pub fn is_vectorised(&self) -> bool {
        self.is_plain && !self.is_portable
    }

    pub fn plain_items(&self) -> TokenStream {
        let real = tokens::real_type(self.float);
        // Its closures own what they read: behind a reference, it would be loaded for each point.
        let each = self.is_vectorised().then(|| {
            quote! {
                /// The `results` of each point, in a loop that rustc vectorises. Gives whether all are finite.
                #[inline(always)]
                fn transfer_each<A>(points: &[A], out: &mut [Complex], results: impl Fn(&A) -> [#real; 2]) -> bool {
                    rt::cpu::on_vectors(points.len(), #[inline(always)] move || {
                        let mut faults = 0;
                        for (point, out) in points.iter().zip(out) {
                            let [re, im] = results(point);
                            *out = Complex { re, im };
                            faults |= ((re + im) * 0.0).to_bits();
                        }
                        faults << 1 == 0
                    })
                }
            }
        });
        quote! {
            /// A check spoils one part of a result, and the other is no better.
            fn transfer_result([re, im]: [#real; 2]) -> Complex {
                let spoil = |part, by: #real| if by.is_finite() { part } else { #real::NAN };
                Complex { re: spoil(re, im), im: spoil(im, re) }
            }
            #each
        }
    }

    pub fn plain_point(&self, x: &TokenStream) -> TokenStream {
        let results = self.point.call(x, Some(quote!(hz)));
        quote!(transfer_result(#results))
    }

    pub fn plain_sweep(&self, x: &TokenStream) -> TokenStream {
        let (again, hz) = (self.plain_point(x), || Some(quote!(hz)));
        let Some(Stages { prepare, frequency, from, .. }) = &self.stages else {
            let results = self.point.call(x, hz());
            return self.plain_loop(quote!(&hz), quote!(hz), &results, &again);
        };
        let (from, prepare) = (index(*from), prepare.call(x, None));
        let frequency = frequency.call(&quote!(&k), hz());
        let all = self.is_vectorised().then(|| {
            quote!(if k.is_some_and(|k| transfer_each(hz, out, #[inline(always)] move |&hz| #frequency)) { return; })
        });
        quote! {
            let k = (hz.len() >= #from).then(|| #prepare);
            #all
            for (&hz, out) in hz.iter().zip(out) {
                *out = match k.map(|k| #frequency) {
                    Some([re, im]) if (re + im).is_finite() => Complex { re, im },
                    _ => #again,
                };
            }
        }
    }

    /// For the parameter sets `p`.
    pub fn plain_batch(&self) -> TokenStream {
        let x = quote!(&p.to_array());
        let results = self.point.call(&x, Some(quote!(hz)));
        self.plain_loop(quote!(p), quote!(p), &results, &self.plain_point(&x))
    }

    /// `point` is the pattern for one of `points`.
    fn plain_loop(
        &self,
        point: TokenStream,
        points: TokenStream,
        results: &TokenStream,
        again: &TokenStream,
    ) -> TokenStream {
        let each = quote!(for (#point, out) in #points.iter().zip(out) { *out = #again; });
        match self.is_vectorised() {
            true => {
                quote!(if !transfer_each(#points, out, #[inline(always)] move |#point| #results) { #each })
            }
            false => each,
        }
    }
}
