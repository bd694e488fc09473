//! A unit's items, as they are gathered.

use std::rc::Rc;

use pddc_base::diagnostic::Result;
use pddc_kernel::plan::Kernel;
use proc_macro2::TokenStream;
use quote::quote;

use crate::driver::{Crossing, Driver};
use crate::entries::{self, Entry};
use crate::footprint::{self, Footprint, Run, Sizes};
use crate::kernel::{self, Written};
use crate::routine::Routines;
use crate::straight::Live;
use crate::tokens;
use crate::unit::{Home, Unit};

pub struct Items<'a> {
    pub unit: &'a Unit,
    pub home: Home,
    /// The public ones, but for the entries.
    pub public: TokenStream,
    pub entries: Vec<Entry>,
    /// The other functions that run a kernel, at one point.
    pub others: Vec<(&'static str, Footprint)>,
    pub filter_weights: Option<Live>,
    /// The most that a routine of Newton's method holds at once.
    pub newton: Live,
    /// The private ones that lead from the entries to the routines.
    pub glue: TokenStream,
    pub routines: Routines,
    /// Whether any entry goes through the runtime, and whether any gives more than one `Complex`.
    has_jobs: bool,
    has_nested_rows: bool,
}

impl<'a> Items<'a> {
    pub fn new(unit: &'a Unit, home: Home) -> Self {
        let routines = Routines::new(unit.plan.float, home);
        let (public, entries, others, filter_weights, glue) = Default::default();
        let (has_jobs, has_nested_rows) = (false, false);
        Self {
            unit,
            home,
            public,
            entries,
            others,
            filter_weights,
            newton: Live::default(),
            glue,
            routines,
            has_jobs,
            has_nested_rows,
        }
    }

    /// Writes a kernel's routines. `name` starts theirs, and `gives` says what their results are.
    pub fn kernel(&mut self, name: &str, gives: &str, kernel: &Kernel) -> Result<Rc<Written>> {
        kernel::write(name, gives, kernel, self.unit, &mut self.routines).map(Rc::new)
    }

    /// The way to a kernel's first results as the type `row`, for the `runs` that are wanted.
    /// `name` is in camel case, and starts those of its jobs.
    pub fn driver(
        &mut self,
        kernel: &Rc<Written>,
        name: &str,
        row: TokenStream,
        runs: &[Run],
    ) -> Rc<Driver> {
        let (real, inputs) = (tokens::real_type(kernel.float), tokens::index(kernel.symbols));
        let (crossing, row) = match self.unit.bias {
            Some(_) if kernel.is_gradient => {
                (Crossing::Derivatives(row), quote!(([#real; 2], [[#real; 2]; #inputs])))
            }
            Some(_) => (Crossing::Values, row),
            None => (Crossing::None, row),
        };
        self.has_jobs |= !kernel.is_plain || self.unit.bias.is_some();
        self.has_nested_rows |= row.to_string() != "Complex";
        let driver = Driver { kernel: kernel.clone(), name: name.into(), row, crossing };
        let is_called = |run: &&Run| **run != Run::Batch || self.unit.has_view();
        let jobs = |&run: &Run| {
            if run == Run::SweepBatch { driver.sweeps_jobs() } else { driver.job(run) }
        };
        let jobs: TokenStream = runs.iter().filter(is_called).map(jobs).collect();
        self.glue.extend(jobs);
        Rc::new(driver)
    }

    /// Adds a public function for each name, with its docs.
    pub fn entries(
        &mut self,
        kernel: &Rc<Written>,
        name: &str,
        row: TokenStream,
        functions: &[(Run, &str, &str)],
    ) {
        let runs: Vec<_> = functions.iter().map(|&(run, ..)| run).collect();
        let driver = self.driver(kernel, name, row, &runs);
        self.entries.extend(functions.iter().map(|&(run, name, docs)| Entry {
            name: name.into(),
            docs: docs.into(),
            run,
            driver: driver.clone(),
        }));
    }

    pub fn sizes(&self) -> Sizes {
        let real = self.unit.plan.float.bytes();
        Sizes { real, lanes: if self.unit.style.portable { real } else { footprint::VECTOR } }
    }

    /// The bytes of the workspace, if there is one.
    pub fn workspace(&self) -> Option<usize> {
        let scratch = self.entries.iter().map(|entry| entry.footprint().scratch(self.sizes()));
        scratch.max().filter(|&bytes| bytes > footprint::MOST_WITHOUT_WORKSPACE)
    }

    /// Everything but the tables, from what users call down to the arithmetic.
    pub fn code(&self) -> TokenStream {
        let (float, has_view) = (self.unit.plan.float, self.unit.has_view());
        let functions = self.entries.iter().map(|entry| entry.function(has_view, false));
        let workspace = self
            .workspace()
            .map(|bytes| entries::workspace(&self.entries, float, has_view, bytes / float.bytes()));
        let imports = (self.has_jobs || self.filter_weights.is_some()).then(|| {
            quote!(
                use rt::lanes::{Cpu, Job, Lanes, MAX_WIDTH, Rows};
            )
        });
        let cpu = self.has_jobs.then(|| kernel::cpu(&self.unit.style));
        let cpu = cpu.map(|[module, name]| quote!(use rt::#module::#name;));
        // A file embeds a module's `impl`s only if it names the module.
        let nested = (self.has_nested_rows && self.home == Home::File).then(|| {
            quote!(
                use rt::nested;
            )
        });
        let row = (self.has_jobs && self.home == Home::File).then(|| self.complex_row());
        let Self { public, glue, routines: Routines { items, .. }, .. } = self;
        quote! { #public #(#functions)* #workspace #imports #cpu #nested #glue #row #items }
    }

    fn complex_row(&self) -> TokenStream {
        let real = tokens::real_type(self.unit.plan.float);
        quote! {
            impl rt::row::Row<#real> for Complex {
                const LEN: usize = 2;
                const ZERO: Self = Self { re: 0.0, im: 0.0 };
                #[inline(always)]
                fn fill(&mut self, first: usize, part: &impl Fn(usize) -> #real) {
                    (self.re, self.im) = (part(first), part(first + 1));
                }
                #[inline(always)]
                fn all_finite(&self) -> bool { self.re.is_finite() && self.im.is_finite() }
            }
        }
    }
}
