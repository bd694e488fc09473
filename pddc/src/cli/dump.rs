//! `pddc FILE --emit`: the intermediate forms, for people to read.

use std::io::{self, Write};

use clap::ValueEnum;
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_diagram::Dump;
use pddc_emit::Unit;
use pddc_kernel::plan::{Kernel, Plan};

use super::common;
use super::console::Console;
use crate::pipeline;
use crate::settings::Settings;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Stage {
    /// The linear elements that matter, with the ports and symbols
    Circuit,
    /// The decision diagram, as sums of products
    Diagram,
    /// The programs of the chosen forms, over complex numbers
    Ir,
    /// The real instructions of each straight routine, in order
    Schedule,
}

pub fn run(stage: Stage, settings: &Settings, console: &mut Console) -> Result<()> {
    if stage == Stage::Circuit {
        let problem = common::pose(settings, console)?;
        return console.print(|out| write!(out, "{problem}"));
    }
    let progress = console.progress();
    let Unit { problem, plan, transfer, extras, .. } =
        pipeline::compile(settings, &mut console.report, &progress)?;
    if stage == Stage::Diagram {
        let diagram = (plan.diagram.as_ref())
            .map_err(|reason| Diagnostic::error(format!("there is no diagram: {reason}")))?;
        return console.print(|out| write!(out, "{}", Dump(diagram, &problem)));
    }
    console.print(|out| {
        for (index, symbol) in problem.symbols.iter().enumerate() {
            writeln!(out, "# x{index} is {}", problem.circuit.quantities[symbol.quantity].name)?;
        }
        if stage == Stage::Ir {
            return write_programs(out, &plan);
        }
        let mut kernels = [("eval", &transfer)].into_iter().chain(extras.kernels());
        kernels.try_for_each(|(name, kernel)| write_routines(out, name, kernel))
    })
}

fn write_programs(
    out: &mut dyn Write,
    Plan { point, sweep, fallback, .. }: &Plan,
) -> io::Result<()> {
    write!(out, "\n# one point, in the {} form\n{}", point.form.name(), point.program)?;
    if sweep.form != point.form {
        write!(out, "\n# long sweeps, in the {} form\n{}", sweep.form.name(), sweep.program)?;
    }
    let Some(fallback) = fallback else { return Ok(()) };
    write!(out, "\n# fallback, in the {} form\n{}", fallback.form.name(), fallback.program)
}

fn write_routines(out: &mut dyn Write, name: &str, kernel: &Kernel) -> io::Result<()> {
    let mut routines = vec![("one point", &kernel.point)];
    if let Some(hoisted) = &kernel.hoisted {
        routines.push(("once ahead of the points of one design", &hoisted.early));
        routines.push(("each point, where the inputs are those results", &hoisted.late));
    }
    if let Some(batched) = &kernel.batched {
        routines.push(("each design of a batch, ahead of its products", &batched.leaves));
        routines.push(("each design, where those products follow the inputs", &batched.finish));
        routines
            .push(("each frequency of it, where the inputs are those results", &batched.frequency));
    }
    if let Some(staged) = &kernel.staged {
        routines.push(("once in a sweep", &staged.prepare));
        routines.push(("each frequency, where the inputs are those results", &staged.frequency));
    }
    routines.extend(kernel.fallback.iter().map(|(routine, _)| ("fallback", routine)));
    (routines.into_iter()).try_for_each(|(job, routine)| {
        write!(out, "\n# {name}, {job}: {}\n{routine}", routine.counts())
    })
}
