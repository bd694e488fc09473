//! Writes a function for each routine of a kernel.

use pdd_runtime::rt::precise;
use pddc_base::diagnostic::Result;
use pddc_circuit::problem::Symbol;
use pddc_ir::Float;
use pddc_ir::schedule::{Hoisted, Routine};
use pddc_kernel::plan::{Arithmetic, Kernel, Staged, TrustRegion, is_short};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::batch::Batch;
use crate::early;
use crate::footprint::{self, Footprint};
use crate::routine::Routines;
use crate::straight::{self, Inputs, Live};
use crate::tokens::{self, docs, index};
use crate::unit::{Style, Unit};

/// How to call what was written for a kernel.
pub struct Written {
    pub float: Float,
    pub symbols: usize,
    pub footprint: Footprint,
    /// The type that chooses lanes.
    pub cpu: Ident,
    /// Its routines are in plain arithmetic, and it needs no lanes.
    pub is_plain: bool,
    pub is_portable: bool,
    /// Its results are a function and its derivative by each symbol.
    pub is_gradient: bool,
    pub point: Function,
    pub early: Option<Early>,
    /// Tells whether `point` takes all of some parameter sets.
    pub point_admits: Option<Ident>,
    pub stages: Option<Stages>,
    pub batch: Option<Batch>,
    pub fallback: Option<Ident>,
}

/// The function that comes ahead of a long `point`, and fills the lanes that it takes.
pub struct Early {
    function: Ident,
    values: usize,
}

impl Early {
    /// A statement that makes `k`, of these `lanes`.
    pub fn room(&self, lanes: TokenStream) -> TokenStream {
        let values = index(self.values);
        quote!(let k = &mut [#lanes::splat(0.0); #values];)
    }

    pub fn fill(&self, rows: &TokenStream) -> TokenStream {
        let function = &self.function;
        quote!(#function(#rows, k);)
    }
}

/// The routines for sweeps of at least `from` points.
pub struct Stages {
    pub prepare: Function,
    pub frequency: Function,
    pub admits: Option<Ident>,
    pub from: usize,
    /// Whether `frequency` runs on two vectors at once.
    pub doubles: bool,
    /// A long `prepare` is a job of its own, and so is not compiled again for 512 bits.
    pub job: Option<Ident>,
}

pub struct Function {
    /// With the lanes, where its arguments do not tell them.
    path: TokenStream,
    pub takes_scratch: bool,
}

impl Function {
    pub fn call(&self, inputs: &TokenStream, hz: Option<TokenStream>) -> TokenStream {
        let (path, rest) = (&self.path, hz.into_iter());
        let rest = rest.chain(self.takes_scratch.then(|| quote!(scratch)));
        quote!(#path(#inputs #(, #rest)*))
    }
}

impl Stages {
    /// Statements that turn the `rows` of one parameter set into the reals `k`.
    pub fn prepared(&self) -> TokenStream {
        let call = self.prepare.call(&quote!(rows), None);
        quote! {
            let k = #call;
            let k = &core::array::from_fn(|at| rt::drive::lane_of(&k, at, 0));
        }
    }
}

impl Written {
    pub fn takes_scratch(&self) -> bool {
        let stages = self.stages.iter().flat_map(|stages| [&stages.prepare, &stages.frequency]);
        self.fallback.is_some() || stages.chain([&self.point]).any(|routine| routine.takes_scratch)
    }

    /// Runs a job that has as many points as the slice `points`.
    pub fn run_many(&self, points: &TokenStream, job: &TokenStream) -> TokenStream {
        let cpu = &self.cpu;
        match self.footprint.takes_512 {
            true => quote!(#cpu::run_widest(#points.len(), #job)),
            false => quote!(#cpu::run(#job)),
        }
    }
}

/// `name` starts those of the functions, and `gives` says what their results are.
pub fn write(
    name: &str,
    gives: &str,
    kernel: &Kernel,
    unit: &Unit,
    routines: &mut Routines,
) -> Result<Written> {
    let (symbols, style) = (&unit.problem.symbols[..], &unit.style);
    let is_plain = name == "transfer" && unit.is_plain();
    let mut writer = Writer { name, gives, symbols, is_plain, routines };
    let (point, live, early) = match &kernel.hoisted {
        Some(hoisted) => writer.hoisted(hoisted)?,
        None => writer.point(&kernel.point).map(|(point, live)| (point, live, None))?,
    };
    let point_admits =
        kernel.point_trust_region.as_ref().map(|region| writer.admits("point", region));
    let (results, invariants) = (kernel.reals, footprint::invariants(kernel));
    let ahead = kernel.hoisted.as_ref().map_or(0, |hoisted| hoisted.early.outputs.len());
    let mut footprint = Footprint { point: live, ahead, results, invariants, ..Default::default() };

    let has_batches = !style.portable && !is_plain && name == "transfer" && !symbols.is_empty();
    let batched = kernel.batched.as_ref().filter(|_| has_batches);
    let region = kernel.staged.as_ref().map(|staged| &staged.trust_region);
    let admits = match region.or(batched.map(|batched| &batched.trust_region)) {
        Some(region) if *region == kernel.point_trust_region => point_admits.clone(),
        Some(Some(region)) => Some(writer.admits("prepare", region)),
        _ => None,
    };
    let stages =
        kernel.staged.as_ref().map(|staged| writer.stages(staged, admits.clone(), &mut footprint));
    let stages = stages.transpose()?;
    let batch =
        batched.map(|batched| writer.routines.batch(batched, symbols, admits)).transpose()?;
    footprint.batch = batch.as_ref().map(|batch| batch.footprint);
    let fallback = kernel
        .fallback
        .as_ref()
        .map(|(routine, arithmetic)| writer.fallback(routine, *arithmetic, &mut footprint));
    let fallback = fallback.transpose()?;

    // A routine with slots is long. Another copy would cost rustc more than its lanes gain.
    let has_slots =
        point.takes_scratch || stages.iter().any(|stages| stages.frequency.takes_scratch);
    let (float, symbols, [_, cpu]) = (routines.float, symbols.len(), cpu(style));
    footprint.takes_512 = !style.portable && float == Float::F64 && !has_slots;
    let is_gradient = name == "gradient";
    Ok(Written {
        float,
        symbols,
        footprint,
        cpu,
        is_plain,
        is_portable: style.portable,
        is_gradient,
        point,
        early,
        point_admits,
        stages,
        batch,
        fallback,
    })
}

/// The type that chooses lanes: its module in the runtime, and its name.
pub fn cpu(style: &Style) -> [Ident; 2] {
    if style.portable { ["lanes", "Portable"] } else { ["native", "Native"] }.map(tokens::ident)
}

struct Writer<'a> {
    name: &'a str,
    gives: &'a str,
    symbols: &'a [Symbol],
    is_plain: bool,
    routines: &'a mut Routines,
}

impl Writer<'_> {
    fn block(
        &mut self,
        role: &str,
        routine: &Routine,
        inputs: Inputs,
    ) -> Result<(TokenStream, Live)> {
        match self.is_plain {
            true => Ok(straight::plain(routine, self.routines.float, inputs)),
            false => self.routines.block(&format!("{}_{role}", self.name), routine, inputs),
        }
    }

    /// The type of one value, and the first parameter of a routine that reads the symbols.
    fn types(&self) -> (TokenStream, TokenStream) {
        let (real, n) = (tokens::real_type(self.routines.float), index(self.symbols.len()));
        match self.is_plain {
            true => (quote!(#real), quote!(x: &[#real; #n])),
            false => (quote!(L), quote!(x: &Rows<#real, #n>)),
        }
    }

    fn define(
        &mut self,
        role: &str,
        purpose: &str,
        parameters: TokenStream,
        results: usize,
        (block, live): &(TokenStream, Live),
    ) -> Function {
        let (name, real) =
            (format_ident!("{}_{role}", self.name), tokens::real_type(self.routines.float));
        let (docs, results, (value, _)) = (docs(purpose), index(results), self.types());
        let (generics, path) = match role {
            _ if self.is_plain => (quote!(), quote!(#name)),
            "prepare" => {
                (quote!(<V: Lanes<Real = #real>, L: Lanes<Real = #real>>), quote!(#name::<V, S>))
            }
            _ => (quote!(<L: Lanes<Real = #real>>), quote!(#name)),
        };
        let takes_scratch = live.slots > 0;
        let scratch = takes_scratch.then(|| quote!(, scratch: &mut [#real]));
        self.routines.items.extend(quote! {
            #docs
            #[inline(always)]
            fn #name #generics(#parameters #scratch) -> [#value; #results] { #block }
        });
        Function { path, takes_scratch }
    }

    fn point(&mut self, routine: &Routine) -> Result<(Function, Live)> {
        let (block, (value, x)) =
            (self.block("point", routine, Inputs::Symbols(self.symbols))?, self.types());
        let purpose = format!("{} at one frequency, from the symbols `x`.", self.gives);
        Ok((
            self.define("point", &purpose, quote!(#x, hz: #value), routine.outputs.len(), &block),
            block.1,
        ))
    }

    fn hoisted(
        &mut self,
        Hoisted { early, late }: &Hoisted,
    ) -> Result<(Function, Live, Option<Early>)> {
        let (function, values) = (format_ident!("{}_early", self.name), early.outputs.len());
        let (real, (_, x), p) =
            (tokens::real_type(self.routines.float), self.types(), index(values));
        let block = early::block(early, self.symbols, self.routines.float);
        let block = straight::outlined(&quote!(let x = &{ *x }; #block));
        self.routines.items.extend(quote! {
            /// The values `k` that do not depend on frequency, from the symbols `x`.
            #[inline(always)]
            fn #function<L: Lanes<Real = #real>>(#x, k: &mut [L; #p]) { #block }
        });
        let block = self.block("point", late, Inputs::Symbols(&[]))?;
        let purpose = format!("{} at one frequency, from those values.", self.gives);
        let point =
            self.define("point", &purpose, quote!(k: &[L; #p], hz: L), late.outputs.len(), &block);
        Ok((point, block.1, Some(Early { function, values })))
    }

    fn stages(
        &mut self,
        staged: &Staged,
        admits: Option<Ident>,
        footprint: &mut Footprint,
    ) -> Result<Stages> {
        let ((first, second), (value, x)) = (staged.emitted(), self.types());
        let (block, early) = match &staged.vector_expansion {
            Some(expansion) => {
                self.routines.vector_expansion(self.name, expansion, first, self.symbols)?
            }
            None => {
                let (block, live) = self.block("prepare", first, Inputs::Symbols(self.symbols))?;
                let no_hz = (live.slots > 0).then(|| quote!(let hz = L::splat(0.0);));
                (quote!(#no_hz #block), live)
            }
        };
        footprint.is_always_staged = staged.from <= 1;
        let (purpose, count) =
            ("The values `k` that all points of a sweep share.", first.outputs.len());
        let prepare = self.define("prepare", purpose, x, count, &(block, early));

        let (block, real) = (
            self.block("frequency", second, Inputs::Prepared)?,
            tokens::real_type(self.routines.float),
        );
        let (purpose, p) =
            (format!("{} at one frequency of a sweep, from `k`.", self.gives), index(count));
        let parameters = quote!(k: &[#real; #p], hz: #value);
        let frequency =
            self.define("frequency", &purpose, parameters, second.outputs.len(), &block);

        let on_stack = block.1.on_stack << usize::from(staged.doubles);
        (footprint.prepared, footprint.stages) =
            (count, Some([early, Live { on_stack, ..block.1 }]));
        let (from, doubles) = (staged.from, staged.doubles);
        let mut stages = Stages { prepare, frequency, admits, from, doubles, job: None };
        if staged.vector_expansion.is_some() || !is_short(first) {
            stages.job = Some(self.prepare_job(&stages, count));
        }
        Ok(stages)
    }

    fn prepare_job(&mut self, stages: &Stages, count: usize) -> Ident {
        let (float, name) =
            (self.routines.float, tokens::ident(&tokens::camel(&format!("{}_prepare", self.name))));
        let (real, n, p) = (tokens::real_type(float), index(self.symbols.len()), index(count));
        let mut fields = vec![("x", quote!(&'a [#real; #n]))];
        fields.extend(stages.prepare.takes_scratch.then(|| ("scratch", quote!(&'a mut [#real]))));
        let (admits, prepared) = (stages.admits.iter(), stages.prepared());
        let body = quote!(#(if !#admits(&[x]) { return None; })* let rows = &[x; MAX_WIDTH]; #prepared Some(*k));
        let docs = docs("Prepares a sweep, unless its routines do not take these values.");
        let output = quote!(Option<[#real; #p]>);
        self.routines.items.extend(tokens::job(&name, &docs, float, &fields, &output, &body));
        name
    }

    fn fallback(
        &mut self,
        routine: &Routine,
        arithmetic: Arithmetic,
        footprint: &mut Footprint,
    ) -> Result<Ident> {
        let (name, float) = (format_ident!("{}_fallback", self.name), self.routines.float);
        let (table, slots) =
            self.routines.table(&name.to_string(), routine, Inputs::Symbols(self.symbols))?;
        let words = if arithmetic == Arithmetic::Wide { 2 } else { precise::words(float.bytes()) };
        footprint.fallback = Some((Live { on_stack: routine.outputs.len(), slots }, words));
        let [words, slots, n, m] =
            [words, slots, self.symbols.len(), routine.outputs.len()].map(index);
        let real = tokens::real_type(float);
        let (evaluate, how) = match arithmetic {
            Arithmetic::Wide => {
                (quote!(rt::wide::evaluate::<#real, #slots, #n, #m>), "that nothing overflows")
            }
            Arithmetic::Precise => {
                (quote!(rt::precise::evaluate::<#real, #words, #slots, #m>), "of 512 bits")
            }
        };
        let docs = docs(&format!("{}, in slow arithmetic {how}.", self.gives));
        self.routines.items.extend(quote! {
            #docs
            #[inline(always)]
            fn #name<S: Lanes<Real = #real>>(x: &[#real; #n], hz: #real, scratch: &mut [#real], out: &mut [S; #m]) {
                let results = #evaluate(&#table, x, hz, scratch);
                out.iter_mut().zip(results).for_each(|(out, result)| *out = S::splat(result));
            }
        });
        Ok(name)
    }

    fn admits(&mut self, role: &str, region: &TrustRegion) -> Ident {
        let (float, real) = (self.routines.float, tokens::real_type(self.routines.float));
        let name = format_ident!("{}_{role}_admits", self.name);
        let table = tokens::ident(&format!("{}_{role}_floors", self.name).to_uppercase());
        let (count, span) = (index(region.floors.len()), index(region.log_octaves as usize));
        let floors = region.floors.iter().map(|&floor| tokens::real(float, floor));
        let (reach, about) = (
            region.reach(),
            format!("The least value of each symbol that `{name}` takes, or 0 for any."),
        );
        let purpose = docs(&format!(
            "Whether all of these parameter sets are within {reach} times of nominal."
        ));
        let about = docs(&about);
        self.routines.tables.extend(quote!(#about const #table: [#real; #count] = [#(#floors),*];));
        self.routines.items.extend(quote! {
            #purpose
            #[inline(always)]
            fn #name(x: &[&[#real; #count]]) -> bool { rt::drive::in_trust_region(x, &#table, #span) }
        });
        name
    }
}
