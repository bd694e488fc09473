//! The whole way from a netlist to what the emitter writes.

use crate::circuit::Circuit;
use crate::diagnostic::{Diagnostic, Report, Result};
use crate::emit::Unit;
use crate::filter;
use crate::netlist::{self, ReadOptions};
use crate::plan::{self, Kernel, Plan, Progress};
use crate::problem::{self, Problem, Request};
use crate::settings::Settings;
use crate::system;

pub fn read(settings: &Settings, report: &mut Report) -> Result<Circuit> {
    settings.check()?;
    let options = ReadOptions { driven: settings.request.inputs.clone(), ..settings.read.clone() };
    netlist::read(&settings.source, &options, report)
}

pub fn pose(settings: &Settings, report: &mut Report) -> Result<Problem> {
    let circuit = read(settings, report)?;
    pose_circuit(circuit, &settings.request, report)
}

pub fn pose_circuit(circuit: Circuit, request: &Request, report: &mut Report) -> Result<Problem> {
    let problem = problem::pose(circuit, request, report)?;
    system::mismatches(&problem).into_iter().for_each(|warning| report.remark(warning));
    Ok(problem)
}

pub fn compile(settings: &Settings, report: &mut Report, progress: Progress) -> Result<Unit> {
    let problem = pose(settings, report)?;
    let plan = plan::plan(&problem, &settings.tuning, progress)?;
    warn_of_nulls(&problem, &plan, report);
    if plan.lacks_fallback() {
        let note = Diagnostic::note("no fallback passes, so values far from nominal give NaN");
        report.remark(note.help("the kernel's header has its range"));
    }
    let transfer = Kernel::of(&plan);
    let extras = plan::extras(&problem, &plan, &settings.wanted, progress)?;
    let design = |method| filter::design(&problem, &plan, method, report);
    let filter = settings.filter.map(design).transpose()?;
    Ok(Unit {
        command: settings.command(),
        problem,
        plan,
        transfer,
        extras,
        filter,
        style: settings.style.clone(),
    })
}

/// A function with no terms usually comes from a misspelt node or the wrong port.
fn warn_of_nulls(problem: &Problem, plan: &Plan, report: &mut Report) {
    for (input, output) in plan.diagram.iter().flat_map(|diagram| plan::nulls(problem, diagram)) {
        let (input, output) = (&problem.inputs[input].name, &problem.outputs[output].name);
        report.remark(Diagnostic::warning(format!(
            "`{output}` does not depend on `{input}`, so the function is always 0"
        )));
    }
}
