//! Writes `operating_point`, and the routines of Newton's method that every entry then calls.

use pddc_base::diagnostic::Result;
use pddc_circuit::problem;
use pddc_ir::Float;
use pddc_kernel::follow::{Follower, Newton, Pass, Slots};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::items::Items;
use crate::kernel;
use crate::straight::{Inputs, Live};
use crate::tokens::{self, docs, index};
use crate::unit::Unit;

/// The name and purpose of each stage.
const STAGES: [(&str, &str); 4] = [
    ("set_up", "What depends on the symbols alone, and a first guess at the operating point."),
    (
        "step",
        "One step of Newton's method: the devices' laws, the Jacobian's factors and the limits.",
    ),
    ("finish", "Whether the equations hold, the small-signal values, and the readings."),
    ("pull_back", "Turns derivatives by the small-signal values into those by the symbols."),
];
/// With more instructions in a step, a third copy would cost rustc more than its lanes gain.
const MOST_FOR_512: usize = 10_000;

impl Items<'_> {
    pub fn operating_point(&mut self) -> Result<()> {
        let Some((Follower { following, newton, .. }, _)) = &self.unit.bias else { return Ok(()) };
        let (real, readings) = (tokens::real_type(self.unit.plan.float), &following.readings);
        let names: Vec<_> = readings.iter().map(|reading| reading.name.as_str()).collect();
        let fields: Vec<_> =
            problem::fields(&names).iter().map(|field| tokens::ident(field)).collect();
        let field_docs = readings.iter().map(|reading| {
            let unit = if reading.unit.is_empty() {
                String::new()
            } else {
                format!(", in {}", reading.unit)
            };
            docs(&format!("{}{unit}.", tokens::code(&reading.name)))
        });
        let (count, inputs, places) =
            (index(names.len()), index(newton.slots.inputs), (0..names.len()).map(index));
        self.public.extend(quote! {
            /// Node voltages, source currents, the power that the sources deliver, and each device's
            /// values. A device's are positive in normal use, whatever its polarity.
            #[derive(Clone, Copy)]
            #[repr(C)]
            pub struct OperatingPoint { #(#field_docs pub #fields: #real,)* }

            impl OperatingPoint {
                /// The fields as `pddc op` names them, in the order of the array.
                pub const NAMES: [&'static str; #count] = [#(#names),*];

                /// The fields, in the order of [`Self::NAMES`].
                pub const fn to_array(&self) -> [#real; #count] { [#(self.#fields),*] }

                /// The value with one of [`Self::NAMES`], in any case.
                pub fn get(&self, name: &str) -> Option<#real> {
                    let mut values = Self::NAMES.iter().zip(self.to_array());
                    values.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
                }
            }

            impl core::fmt::Debug for OperatingPoint {
                fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                    f.debug_map().entries(Self::NAMES.iter().zip(&self.to_array())).finish()
                }
            }

            /// The DC solution for these values, if one is found.
            pub fn operating_point(p: &Params) -> Option<OperatingPoint> {
                let values = rt::bias::solve(Newton, &p.to_array()).as_ref()?.results::<#real, #count>(#inputs);
                Some(OperatingPoint { #(#fields: values[#places]),* })
            }
        });
        let float = std::mem::replace(&mut self.routines.float, Float::F64);
        let written = self.newton(newton);
        self.routines.float = float;
        written
    }

    fn newton(&mut self, newton: &Newton) -> Result<()> {
        let Slots { count, adjoints, results, state, state_length, .. } = newton.slots;
        let [count, adjoints, results, state, state_length] =
            [count, adjoints, results, state, state_length].map(index);
        let mut methods = TokenStream::new();
        for ((name, purpose), passes) in
            STAGES.into_iter().zip(&newton.stages).filter(|(_, passes)| !passes.is_empty())
        {
            let pass = |(number, pass)| {
                self.pass(&format!("newton_{name}_{number}"), pass, newton.slots.count)
            };
            let passes = passes.iter().enumerate().map(pass).collect::<Result<TokenStream>>()?;
            let (name, docs) = (tokens::ident(name), docs(purpose));
            methods.extend(quote! {
                #docs
                #[inline(always)]
                fn #name<L: Lanes<Real = f64>>(memory: &mut [f64]) { #passes }
            });
        }
        self.routines.splines(&newton.filled.tables);
        let nominal = newton.nominal.iter().map(|&value| tokens::real(Float::F64, value));
        let ([_, cpu], takes_512) =
            (kernel::cpu(&self.unit.style), newton.counts()[1].instructions() <= MOST_FOR_512);
        self.routines.items.extend(quote! {
            /// Finds a design's operating point, in `f64`. `memory` holds the slots of `rt::newton`.
            #[derive(Clone, Copy)]
            struct Newton;

            impl rt::bias::Bias<#count> for Newton {
                type Cpu = #cpu;
                const TAKES_512: bool = #takes_512;
                const LAYOUT: rt::newton::Layout<'static> = rt::newton::Layout {
                    nominal: &[#(#nominal),*], adjoints: #adjoints, results: #results, state: #state, state_length: #state_length,
                };
                #methods
            }
        });
        Ok(())
    }

    fn pass(&mut self, name: &str, pass: &Pass, slots: usize) -> Result<TokenStream> {
        match pass {
            Pass::Lookups { lookups, last_step } => {
                Ok(self.routines.lookups(name, lookups, *last_step))
            }
            Pass::Routine { routine, first } => {
                let (block, live) = self.routines.block(name, routine, Inputs::Slots)?;
                self.newton = Live {
                    on_stack: self.newton.on_stack.max(live.on_stack),
                    slots: self.newton.slots.max(live.slots),
                };
                let (first, count) = (index(*first), index(routine.outputs.len()));
                let unused =
                    (live.slots > 0).then(|| quote!(let (hz, scratch) = (L::splat(0.0), &mut []);));
                let slots = index(slots);
                Ok(quote! {
                    let Some(m) = L::slots(memory).first_chunk_mut::<#slots>() else { return };
                    let results: [L; #count] = { #unused #block };
                    rt::bias::store(m, #first, results);
                })
            }
        }
    }

    pub fn export_operating_point(&mut self, prefix: &str) {
        let Some((Follower { following, .. }, _)) = &self.unit.bias else { return };
        let (real, count) =
            (tokens::real_type(self.unit.plan.float), index(following.readings.len()));
        let name = format_ident!("{prefix}_operating_point");
        self.glue.extend(quote! {
            rt::c_function! { #name(p: *const Params, out: *mut [#real; #count]) reads [p; 1] writes [out; 1] {
                out[0] = operating_point(&p[0]).map_or([#real::NAN; #count], |point| point.to_array());
            } }
        });
    }
}

pub fn c_declarations(unit: &Unit, prefix: &str, real: &str) -> String {
    let Some((Follower { following, .. }, _)) = &unit.bias else { return String::new() };
    let names: Vec<_> = following.readings.iter().map(|reading| reading.name.as_str()).collect();
    let fields: String =
        problem::fields(&names).iter().map(|field| format!("    {real} {field};\n")).collect();
    format!(
        "\n/* The DC solution. Every field is NaN where none is found. */\ntypedef struct {{\n{fields}}} {prefix}_point;\n\
         int32_t {prefix}_operating_point(const {prefix}_params *p, {prefix}_point *out);\n"
    )
}
