//! ngspice's results, kept in files so that the tests run without it.
//!
//! `PDDC_RECORD=1 cargo test netlist` writes them anew, after a change to the decks.

use std::fmt::Write;
use std::path::PathBuf;

use num_complex::Complex64;

use crate::circuit::Circuit;
use crate::diagnostic::{Report, Result};
use crate::netlist::bias::{Plots, Run};
use crate::netlist::{Bias, ReadOptions, Source, read_with};

/// Only the command line can start it.
pub fn has_ngspice() -> bool {
    crate::testing::rustc::has_tool("ngspice") && cfg!(feature = "cli")
}

pub fn with_ngspice() -> ReadOptions {
    ReadOptions { bias: Bias::Ngspice(None), ..ReadOptions::default() }
}

/// FNV-1a, which ties a recording to its deck.
fn fingerprint(deck: &str) -> String {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("deck {:016x}", deck.bytes().fold(0xcbf2_9ce4_8422_2325, step))
}

fn parse(run: &str) -> Plots {
    let vector = |line: &str| {
        let (name, numbers) = line.split_once(": ").unwrap();
        let numbers: Vec<f64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
        (name.into(), numbers.chunks(2).map(|pair| Complex64::new(pair[0], pair[1])).collect())
    };
    Plots(run.lines().skip(1).map(vector).collect())
}

fn print(deck: &str, plots: &Plots) -> String {
    let mut text = fingerprint(deck);
    // The second run's operating point only repeats the first's, and no test has a current as output.
    let is_second = plots.vector("op", "v(noise)").is_some();
    let is_used = |name: &str| {
        if is_second {
            !name.starts_with("op ") || name.contains('@')
        } else {
            !name.starts_with("ac i(")
        }
    };
    for (name, values) in plots.0.iter().filter(|(name, _)| is_used(name)) {
        _ = write!(text, "\n{name}:");
        values.iter().for_each(|value| _ = write!(text, " {:e} {:e}", value.re, value.im));
    }
    text
}

/// Reads a nonlinear netlist with the recording of that name in place of ngspice.
pub fn replay(name: &str, source: &Source, report: &mut Report) -> Result<Circuit> {
    let path: PathBuf = [env!("CARGO_MANIFEST_DIR"), "tests", "recordings", &format!("{name}.txt")]
        .iter()
        .collect();
    #[cfg(feature = "cli")]
    if std::env::var_os("PDDC_RECORD").is_some() {
        let mut runs = Vec::new();
        let mut recorder = |deck: &str| {
            let run = crate::netlist::bias::ngspice::run(None, deck)?;
            runs.push(print(deck, &run.plots));
            Ok(run)
        };
        read_with(source, &with_ngspice(), &mut recorder, &mut Report::default())?;
        std::fs::write(&path, runs.join("\n\n") + "\n").unwrap();
    }
    let recording = std::fs::read_to_string(path).unwrap().replace('\r', "");
    let mut player = |deck: &str| {
        let run = recording.split("\n\n").find(|run| run.starts_with(&fingerprint(deck)));
        let run = run.unwrap_or_else(|| panic!("the recording `{name}` is of another deck"));
        Ok(Run { plots: parse(run), log: String::new() })
    };
    read_with(source, &with_ngspice(), &mut player, report)
}
