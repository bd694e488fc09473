//! `pddc sweep`: the frequency response, and the way in to step responses and two-ports.

mod transient;
mod two_port;
mod view;

use std::mem::ManuallyDrop;
use std::sync::Arc;

use clap::Args;
use pddc_analysis::{Gaps, Response, explore, nominal_values, parallel};
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_base::units::readable;
use pddc_circuit::problem::Problem;

use super::common::Defaults;
use super::console::Console;
use super::plot;
use super::table::{self, Csv, cells};
use super::transfer::Transfer;
use view::{View, curves, rows, write_polar};

const EXAMPLES: &str = "\
Examples:
  pddc sweep amp.cir                            over the .ac line
  pddc sweep amp.cir --freq 1,10k,1meg
  pddc sweep amp.cir --out 'v(a,b)' --set R1=2k --band 20,20k --points 1000
  pddc sweep amp.cir --plot bode.svg
  pddc sweep amp.cir --step --stop 1m
  pddc sweep amp.cir --loop-gain X1.E1          with its margins
  pddc sweep filter.cir --two-port s --z0 75 --touchstone filter.s2p";

/// The points that one thread takes at a time.
const PIECE: u64 = 1024;

/// Print the frequency response: as a table on a terminal, and else as CSV
#[derive(Args)]
#[group(skip)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    time: transient::Arguments,
    #[command(flatten)]
    two_port: two_port::Arguments,
    #[command(flatten)]
    transfer: Transfer,
}

pub fn run(arguments: &Arguments, console: &mut Console) -> Result<()> {
    let Arguments { view, time, two_port, transfer } = arguments;
    if let Some(stimulus) = time.stimulus() {
        return transient::run(time, stimulus, view, transfer, console);
    } else if let Some(kind) = two_port.kind() {
        return two_port::run(two_port, kind, view, &transfer.common, console);
    }
    let (settings, progress) =
        (transfer.common.settings_from(Defaults::Numeric), console.progress());
    // The process ends with this command, and freeing a large circuit name by name would delay that.
    let problem = ManuallyDrop::new(Arc::new(transfer.pose(&settings, console)?));
    let symbols = nominal_values(&problem)?;
    let hz = view.frequencies.list(&problem, transfer.band(&problem, &symbols, &settings))?;
    let response =
        Response::new(&problem, &symbols, &settings.tuning, &hz, &mut console.report, &progress)?;
    let names = pddc_analysis::function_names(&problem);
    let (is_table, is_loop) = (view.format.is_table(), settings.request.loop_gain.is_some());

    let mut gaps = Gaps::default();
    let whole = (is_table || view.plot.is_some()).then(|| response.sweep(&hz));
    let curves = whole.as_ref().map(|results| curves(&names, results)).unwrap_or_default();
    if let Some(path) = &view.plot {
        plot::save(path, &problem, &plot::bode(&hz, &curves), console)?;
    }
    let mut figures = Vec::new();
    if is_table || is_loop {
        for (metric, value) in explore::figures(&response, &hz, is_loop)? {
            figures.push(cells([metric.description(), &readable(value, metric.unit())]));
        }
    }
    if let Some(results) = whole.filter(|_| is_table) {
        gaps = Gaps::of(&hz, &results);
        console.print(|out| {
            write_polar(out, &hz, &curves)?;
            if figures.is_empty() {
                Ok(())
            } else {
                writeln!(out).and(table::write_table(out, 1, &figures))
            }
        })?;
    } else {
        console.print(|out| {
            out.write_all(&header(&problem).0)?;
            let work = |piece: std::ops::Range<u64>| {
                let hz = &hz[piece.start as usize..piece.end as usize];
                let results = response.sweep(hz);
                (rows(hz, &results), Gaps::of(hz, &results), piece.end)
            };
            parallel::in_order(0..hz.len() as u64, PIECE, work, |(csv, later, done)| {
                gaps.extend(later);
                progress("sweeping", done as f64 / hz.len() as f64);
                out.write_all(&csv.0)
            })
        })?;
        if !figures.is_empty() {
            let figures: Vec<_> = figures.iter().map(|row| row.join(" ")).collect();
            console.remark(Diagnostic::note(figures.join(", ")));
        }
    }
    console.remark_any(gaps.warning());
    Ok(())
}

/// The first pair is always `re` and `im`, and the others are named.
fn header(problem: &Problem) -> Csv {
    let names = pddc_analysis::function_names(problem);
    let named = names[1..].iter().flat_map(|name| [format!("re:{name}"), format!("im:{name}")]);
    Csv::header(cells(["freq", "re", "im"]).into_iter().chain(named))
}
