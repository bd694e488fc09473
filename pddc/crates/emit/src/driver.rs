//! Writes the way from an entry to a kernel's routines, with only the steps that the kernel has.
//!
//! A job hands a routine to one of the runtime's loops, on the lanes that the CPU has. A point that
//! is declined goes one step down: from the sweep's routine to the point's, and then to the fallback.
//! In what is written here, `hz` and `out` are in scope, `x` is an expression for the symbols, and
//! `scratch` one for a slice of reals.

use std::rc::Rc;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::footprint::Run;
use crate::kernel::Written;
use crate::routine::prepared_values;
use crate::tokens::{self, docs, index};

/// How the operating point stands between an entry and its kernel.
#[derive(Clone)]
pub enum Crossing {
    /// The symbols are the kernel's own.
    None,
    Values,
    /// The kernel gives derivatives by its inputs, and the entry this type of row.
    Derivatives(TokenStream),
}

/// Gives a kernel's first results as one type.
pub struct Driver {
    pub kernel: Rc<Written>,
    /// Starts the name of each job.
    pub name: String,
    /// The type of what one point gives.
    pub row: TokenStream,
    pub crossing: Crossing,
}

impl Driver {
    /// An expression for the row at one frequency.
    pub fn point(&self, x: &TokenStream, scratch: &TokenStream) -> TokenStream {
        let cpu = &self.kernel.cpu;
        if self.kernel.is_plain {
            return self.kernel.plain_point(x);
        }
        let job = self.new_job(Run::Point, quote!(#x, hz), scratch);
        quote!(#cpu::run(#job))
    }

    /// Statements that give a row for each frequency.
    pub fn sweep(&self, x: &TokenStream, scratch: &TokenStream) -> TokenStream {
        if self.kernel.is_plain {
            return self.kernel.plain_sweep(x);
        }
        let apart =
            self.kernel.stages.as_ref().and_then(|stages| stages.job.as_ref().zip(Some(stages)));
        let (prepare, k) = apart.map_or_else(Default::default, |(job, stages)| {
            let (cpu, from) = (&self.kernel.cpu, index(stages.from));
            let scratch = stages.prepare.takes_scratch.then_some(scratch);
            let k = quote!(if hz.len() >= #from { #cpu::run(#job(#x, #scratch)) } else { None });
            (quote!(let k = #k;), quote!(k.as_ref(),))
        });
        let job = self.new_job(Run::Sweep, quote!(#x, #k hz, out), scratch);
        let (run, again) = (self.kernel.run_many(&quote!(hz), &job), self.point(x, scratch));
        quote!(#prepare if !#run { rt::drive::mend(hz, out, |&hz| #again); })
    }

    /// Statements that give a row for each of the `sets`.
    pub fn batch(&self, sets: &TokenStream, scratch: &TokenStream) -> TokenStream {
        let job = self.new_job(Run::Batch, quote!(#sets, hz, out), scratch);
        let (run, again) =
            (self.kernel.run_many(&quote!(out), &job), self.point(&quote!(x), scratch));
        quote!(if !#run { rt::drive::mend(#sets, out, |x| #again); })
    }

    /// The private items that those call.
    pub fn job(&self, run: Run) -> TokenStream {
        let (kernel, row) = (&*self.kernel, &self.row);
        let (real, n) = (tokens::real_type(kernel.float), index(kernel.symbols));
        if kernel.is_plain {
            return if run == Run::Point { self.kernel.plain_items() } else { quote!() };
        }
        let (x, out) = (quote!(&'a [#real; #n]), quote!(&'a mut [#row]));
        let (purpose, mut fields, body) = match run {
            Run::Point => (
                "One point, on one lane.",
                vec![("x", x), ("hz", quote!(#real))],
                self.point_body(),
            ),
            Run::Sweep => (
                "A frequency in each lane. Gives whether every result is finite.",
                vec![("x", x), ("hz", quote!(&'a [#real])), ("out", out)],
                self.sweep_body(),
            ),
            Run::SweepBatch => return quote!(),
            Run::Batch => (
                "A parameter set in each lane. Gives whether every result is finite.",
                vec![("x", quote!(&'a [[#real; #n]])), ("hz", quote!(#real)), ("out", out)],
                self.batch_body(),
            ),
        };
        if run == Run::Sweep && kernel.stages.as_ref().is_some_and(|stages| stages.job.is_some()) {
            let p = index(kernel.footprint.prepared);
            fields.insert(1, ("k", quote!(Option<&'a [#real; #p]>)));
        }
        fields.extend(kernel.takes_scratch().then(|| ("scratch", quote!(&'a mut [#real]))));
        let output = if run == Run::Point { row.clone() } else { quote!(bool) };
        tokens::job(&self.job_name(run), &docs(purpose), kernel.float, &fields, &output, &body)
    }

    fn job_name(&self, run: Run) -> Ident {
        format_ident!("{}{run:?}", self.name)
    }

    fn new_job(&self, run: Run, fields: TokenStream, scratch: &TokenStream) -> TokenStream {
        let (name, scratch) = (self.job_name(run), self.kernel.takes_scratch().then_some(scratch));
        let scratch = scratch.into_iter();
        quote!(#name(#fields #(, #scratch)*))
    }

    /// What must come first, and an expression for the results of `rows` on these `lanes`.
    fn at_point(&self, lanes: TokenStream, rows: &TokenStream) -> (TokenStream, TokenStream) {
        let (point, hz) = (&self.kernel.point, Some(quote!(#lanes::splat(hz))));
        let Some(early) = &self.kernel.early else { return (quote!(), point.call(rows, hz)) };
        let (fill, call) = (early.fill(rows), point.call(&quote!(k), hz));
        (early.room(lanes), quote!({ #fill #call }))
    }

    fn point_body(&self) -> TokenStream {
        let Written { point_admits, fallback, float, footprint, .. } = &*self.kernel;
        let (room, mut results) = self.at_point(quote!(S), &quote!(&[x; MAX_WIDTH]));
        if let Some(admits) = point_admits {
            let (real, m) = (tokens::real_type(*float), index(footprint.results));
            results = quote!(if #admits(&[x]) { #results } else { [S::splat(#real::NAN); #m] });
        }
        let fallback = match fallback {
            Some(fallback) => quote!(|results| #fallback(x, hz, scratch, results)),
            None => quote!(|_| {}),
        };
        quote!(#room rt::drive::settle(#results, #fallback))
    }

    fn sweep_body(&self) -> TokenStream {
        let Written { point, point_admits, stages, .. } = &*self.kernel;
        let ahead = self.kernel.early.as_ref().map(|early| {
            let (room, fill) = (early.room(quote!(V)), early.fill(&quote!(rows)));
            quote!(#room #fill)
        });
        let inputs = if ahead.is_some() { quote!(k) } else { quote!(rows) };
        let call = point.call(&inputs, Some(quote!(hz)));
        let mut rest =
            quote!(#ahead rt::drive::in_blocks(hz, out, #[inline(always)] |hz: V| #call));
        if stages.as_ref().is_some_and(|stages| stages.from <= 1) {
            rest = quote!(rt::drive::decline(out));
        } else if let Some(admits) = point_admits {
            rest = quote!(if #admits(&[x]) { #rest } else { rt::drive::decline(out) });
        }
        let staged = stages.as_ref().map(|stages| {
            let lanes = if stages.doubles { quote!(V::Doubled) } else { quote!(V) };
            let values = prepared_values(self.kernel.footprint.prepared);
            let call = stages.frequency.call(&values, Some(quote!(hz)));
            let run =
                quote!(return rt::drive::in_blocks(hz, out, #[inline(always)] |hz: #lanes| #call););
            if stages.job.is_some() {
                return quote!(if let Some(k) = k { #run });
            }
            let (from, admits, prepare) = (index(stages.from), &stages.admits, stages.prepared());
            let admits = admits.iter();
            quote!(if hz.len() >= #from #(&& #admits(&[x]))* { #prepare #run })
        });
        quote!(let rows = &[x; MAX_WIDTH]; #staged #rest)
    }

    fn batch_body(&self) -> TokenStream {
        let (ahead, mut block) = self.at_point(quote!(V), &quote!(rows));
        if let Some(admits) = &self.kernel.point_admits {
            block = quote!(rt::drive::admitted(rows, #admits, #[inline(always)] || #block));
        }
        quote!(#ahead rt::drive::across_sets(x, out, #[inline(always)] |rows| #block))
    }
}
