//! One pass over any bytes, for the fuzzer and for the seeded test that stands in for it.

use std::path::Path;

use super::bias::{Plots, Run};
use super::{Bias, ReadOptions, Source, files, read_with, write};
use crate::diagnostic::Report;
use crate::problem::{self, Request};

/// Reads, poses, saves and renders. It must return, whatever the bytes. Includes can reach only
/// the files in `directory`. Gives whether the bytes were a netlist.
pub fn exercise(bytes: &[u8], directory: &Path) -> bool {
    let mut text = files::decode(bytes);
    let lower = text.to_lowercase();
    if lower.contains(".inc") || lower.contains(".lib") {
        text = text.replace(['/', '\\', '~'], "_");
    }
    let source = Source::Inline { text, directory: directory.into() };
    let mut is_read = false;
    for bias in [Bias::Symbolic, Bias::Ngspice(None)] {
        let mut report = Report::default();
        // ngspice never starts, but its deck is written, and comes back as its complaint.
        let mut simulator = |deck: &str| Ok(Run { plots: Plots::default(), log: deck.into() });
        let options = ReadOptions { bias, ..ReadOptions::default() };
        let outcome =
            read_with(&source, &options, &mut simulator, &mut report).and_then(|circuit| {
                is_read = true;
                write::write(&circuit, &[]);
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
