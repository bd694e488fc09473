//! `pddc linearize`: the small-signal circuit as a plain linear netlist.

use std::path::PathBuf;

use clap::Args;
use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_circuit::netlist;
use pddc_circuit::problem::{self, Request};
use pddc_circuit::system::runaway_warning;

use super::common::{self, Common};
use super::console::Console;

const EXAMPLES: &str = "\
Examples:
  pddc linearize amp.cir -o amp_ss.cir          for circuit!, or a machine without ngspice
  pddc linearize amp.cir --set RE=470           at another bias point";

/// Save the small-signal circuit as a plain linear netlist
#[derive(Args)]
#[group(skip)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Where to write it [default: standard output]
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments, console: &mut Console) -> Result<()> {
    let settings = arguments.common.settings();
    let Request { inputs, outputs, .. } = &settings.request;
    if settings.request.loop_gain.is_some() {
        let error = Diagnostic::error("a saved netlist is the whole circuit, and no loop gain");
        return Err(error.help("give `--loop-gain` to the command that reads it"));
    }
    let mut with_noise = settings.clone();
    with_noise.wanted.noise = true;
    let mut circuit = common::read(&with_noise, &mut console.report)?;

    // A problem lets the model be compared with ngspice. The whole circuit is saved, so it needs no ports.
    match problem::pose(circuit.clone(), &settings.request, &mut Report::default()) {
        Ok(problem) => {
            console.report.remarks.extend(pddc_bias::mismatches(&problem));
            console.report.remarks.extend(runaway_warning(&problem));
            problem::mark_ports(&mut circuit, &problem, &settings.request);
        }
        Err(error) if !inputs.is_empty() || !outputs.is_empty() => return Err(error),
        Err(_) => {}
    }

    let mut comments = vec![format!("Written by `pddc linearize {}`.", settings.arguments())];
    if circuit.linearized {
        comments.push(
            "The bias point is frozen: changing a value here does not move any device's.".into(),
        );
    }
    let text = netlist::write(&circuit, &comments);
    match &arguments.output {
        Some(path) => console.save(path, text.as_bytes()),
        None => console.print(|out| out.write_all(text.as_bytes())),
    }
}
