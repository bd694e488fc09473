//! Problems from inline netlists, for tests.

use super::{Problem, Request, pose};
use crate::diagnostic::{Report, Result};
use crate::netlist::{self, ReadOptions, Source};

/// `netlist` has no title line. Empty lists take the defaults, and so do the symbols.
pub fn problem(netlist: &str, inputs: &[&str], outputs: &[&str]) -> Problem {
    let owned = |names: &[&str]| names.iter().map(|&name| name.into()).collect();
    requested(netlist, &Request { inputs: owned(inputs), outputs: owned(outputs), symbols: None })
}

/// Panics with the rendered message if the netlist or the request is refused.
pub fn requested(netlist: &str, request: &Request) -> Problem {
    let mut report = Report::default();
    let result = attempt(netlist, &ReadOptions::default(), request, &mut report);
    result.unwrap_or_else(|error| panic!("{}", report.render(&error, false)))
}

pub fn attempt(
    netlist: &str,
    options: &ReadOptions,
    request: &Request,
    report: &mut Report,
) -> Result<Problem> {
    let source = Source::Inline { text: netlist.into(), directory: ".".into() };
    pose(netlist::read(&source, options, report)?, request, report)
}
