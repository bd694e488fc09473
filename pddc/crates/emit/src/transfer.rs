//! Writes the functions that every kernel has.

use pddc_base::diagnostic::Result;
use quote::quote;

use crate::footprint::Run;
use crate::items::Items;
use crate::tokens::{self, index};
use crate::unit::Home;

impl Items<'_> {
    pub fn transfer(&mut self) -> Result<()> {
        let (problem, has_more) = (&self.unit.problem, self.unit.transfer.reals > 2);
        let (input, output) =
            (tokens::code(&problem.inputs[0].name), tokens::code(&problem.outputs[0].name));
        let gives = if has_more { "Every transfer function" } else { "The transfer function" };
        let kernel = self.kernel("transfer", gives, &self.unit.transfer)?;
        let first = format!(
            "{output} for a unit {input}, at `hz` hertz.\n\nWhere it cannot be computed, it is not finite."
        );
        let functions = [
            (Run::Point, "eval", first.as_str()),
            (Run::Sweep, "sweep", "As [`eval`], at each frequency."),
            (Run::Batch, "eval_batch", "As [`eval`], for each parameter set."),
            (
                Run::SweepBatch,
                "sweep_batch",
                "A [`sweep`] of each design, into `out[design * hz.len() + point]`.\nPanics unless `out` has just room for them.",
            ),
        ];
        self.entries(&kernel, "Transfer", quote!(Complex), &functions);

        let (inputs, outputs) = (index(problem.inputs.len()), index(problem.outputs.len()));
        let input_names = problem.inputs.iter().map(|input| &input.name);
        let output_names = problem.outputs.iter().map(|output| &output.name);
        self.public.extend(quote! {
            /// The sources, each taken as 1.
            pub const INPUTS: [&str; #inputs] = [#(#input_names),*];
            /// The responses.
            pub const OUTPUTS: [&str; #outputs] = [#(#output_names),*];
        });
        if has_more {
            let all =
                "Every transfer function at `hz` hertz, by [`INPUTS`] and then by [`OUTPUTS`].";
            let functions = [
                (Run::Point, "eval_all", all),
                (Run::Sweep, "sweep_all", "As [`eval_all`], at each frequency."),
                (Run::Batch, "eval_batch_all", "As [`eval_all`], for each parameter set."),
                (
                    Run::SweepBatch,
                    "sweep_batch_all",
                    "As [`sweep_batch`], with the rows of [`eval_all`].",
                ),
            ];
            self.entries(&kernel, "All", quote!([[Complex; #outputs]; #inputs]), &functions);
        }
        if self.home == Home::Macro {
            self.transfer_trait();
        }
        Ok(())
    }

    fn transfer_trait(&mut self) {
        let (real, count) =
            (tokens::real_type(self.unit.plan.float), index(self.unit.symbols().len()));
        self.public.extend(quote! {
            impl ::pdd_runtime::Transfer<#count> for Params {
                type Real = #real;
                const NAMES: [&'static str; #count] = Params::NAMES;
                fn to_array(&self) -> [#real; #count] { Params::to_array(self) }
                fn from_array(values: [#real; #count]) -> Self { Params::from_array(values) }
                fn eval(&self, hz: #real) -> Complex { eval(self, hz) }
                #[track_caller]
                fn sweep(&self, hz: &[#real], out: &mut [Complex]) { sweep(self, hz, out) }
                #[track_caller]
                fn eval_batch(p: &[Self], hz: #real, out: &mut [Complex]) { eval_batch(p, hz, out) }
                #[inline]
                #[track_caller]
                fn sweep_batch(p: &[Self], hz: &[#real], out: &mut [Complex]) { sweep_batch(p, hz, out) }
            }
        });
    }
}
