//! The whole way from a netlist to what the emitter writes.

use crate::circuit::Circuit;
use crate::diagnostic::{Report, Result};
use crate::emit::Unit;
use crate::filter;
use crate::netlist::{self, ReadOptions};
use crate::plan::{self, Kernel, Progress};
use crate::problem::{self, Problem};
use crate::settings::Settings;

pub fn read(settings: &Settings, report: &mut Report) -> Result<Circuit> {
    settings.check()?;
    let options = ReadOptions { driven: settings.request.inputs.clone(), ..settings.read.clone() };
    netlist::read(&settings.source, &options, report)
}

pub fn pose(settings: &Settings, report: &mut Report) -> Result<Problem> {
    let circuit = read(settings, report)?;
    problem::pose(circuit, &settings.request, report)
}

pub fn compile(settings: &Settings, report: &mut Report, progress: Progress) -> Result<Unit> {
    let problem = pose(settings, report)?;
    let plan = plan::plan(&problem, &settings.tuning, progress)?;
    let transfer = Kernel::of(&plan);
    let extras = plan::extras(&problem, &plan, &settings.wanted, progress)?;
    let design = |method| filter::design(&problem, &plan, method, report);
    let filter = settings.wanted.filter.map(design).transpose()?;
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
