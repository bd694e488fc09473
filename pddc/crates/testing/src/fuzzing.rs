//! One pass over any bytes, for the fuzzer and for the seeded test that stands in for it.

use std::path::Path;
use std::sync::Arc;

use pddc_base::diagnostic::Report;
use pddc_base::diagnostic::Result;
use pddc_bias::{Origin, Plots, Run, Simulator};
use pddc_circuit::netlist::{Source, files, write};
use pddc_circuit::problem::{self, Request};

use crate::problems::{Options, read};

/// ngspice never starts, but its deck is written, and comes back as its complaint.
#[derive(Debug)]
struct Echo;

impl Simulator for Echo {
    fn run(&self, deck: &str) -> Result<Run> {
        Ok(Run { plots: Plots::default(), log: deck.into() })
    }
}

/// Reads, poses, saves and renders. It must return, whatever the bytes. Includes can reach only
/// the files in `directory`. Gives whether the bytes were a netlist.
pub fn exercise(bytes: &[u8], directory: &Path) -> bool {
    let mut text = files::decode(bytes).into_owned();
    let lower = text.to_lowercase();
    if lower.contains(".inc") || lower.contains(".lib") {
        text = text.replace(['/', '\\', '~'], "_");
    }
    let source = Source::Inline { text, directory: directory.into() };
    let mut is_read = false;
    for origin in [Origin::Symbolic, Origin::Internal, Origin::Simulator(Arc::new(Echo))] {
        let (mut report, mut options) = (Report::default(), Options::default());
        options.bias.origin = origin;
        let outcome = read(&source, &options, &mut report).and_then(|circuit| {
            is_read = true;
            write(&circuit, &[]);
            let is_linear = !circuit.linearized;
            let problem = problem::pose(circuit, &Request::default(), &mut report)?;
            report.remarks.push(problem::singular(&problem));
            Ok(is_linear)
        });
        for remark in report.remarks.iter().chain(outcome.as_ref().err()) {
            report.render(remark, false);
        }
        if !is_read || outcome.is_ok_and(|is_linear| is_linear) {
            break;
        }
    }
    is_read
}
