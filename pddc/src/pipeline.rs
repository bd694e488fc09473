//! The whole way from a netlist to what the emitter writes.

use crate::diagnostic::{Report, Result};
use crate::emit::Unit;
use crate::netlist;
use crate::plan::{self, Kernel, Progress};
use crate::problem::{self, Problem};
use crate::settings::Settings;

pub fn pose(settings: &Settings, report: &mut Report) -> Result<Problem> {
    settings.check()?;
    let circuit = netlist::read(&settings.source, &settings.read, report)?;
    problem::pose(circuit, &settings.request, report)
}

pub fn compile(settings: &Settings, report: &mut Report, progress: Progress) -> Result<Unit> {
    let problem = pose(settings, report)?;
    let plan = plan::plan(&problem, &settings.tuning, progress)?;
    let transfer = Kernel::of(&plan);
    let extras = plan::extras(&problem, &plan, &settings.wanted, progress)?;
    Ok(Unit {
        command: settings.command(),
        problem,
        plan,
        transfer,
        extras,
        style: settings.style.clone(),
    })
}
