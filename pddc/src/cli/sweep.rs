//! `pddc sweep`: the frequency response as CSV.

use clap::Args;

use super::common::{self, Common};
use super::console::Console;
use super::response::{BRIEF_EFFORT, default_frequencies, response};
use crate::diagnostic::Result;
use crate::problem::Problem;
use crate::settings;

const EXAMPLES: &str = "\
Examples:
  pddc sweep amp.cir                            over the .ac line
  pddc sweep amp.cir --freq 1,10k,1meg
  pddc sweep amp.cir --out 'v(a,b)' --set R1=2k --band 20,20k";

/// Print the frequency response as CSV
#[derive(Args)]
#[group(skip)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Frequencies in hertz, such as 1,10k,1meg [default: the .ac line, else the band]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = settings::number, allow_hyphen_values = true)]
    freq: Vec<f64>,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments, console: &mut Console) -> Result<()> {
    let mut settings = arguments.common.settings();
    settings.request.symbols.get_or_insert_default();
    settings.tuning.effort = arguments.common.effort.unwrap_or(BRIEF_EFFORT);
    let problem = common::pose(&settings, console)?;
    common::nominal_values(&problem)?;
    let hz = match &arguments.freq[..] {
        [] => default_frequencies(&problem, settings.tuning.band),
        given => given.to_vec(),
    };
    let results = response(&problem, &settings.tuning, &hz, console)?;
    console.print(|out| {
        writeln!(out, "{}", columns(&problem).join(","))?;
        for (hz, row) in hz.iter().zip(results.chunks(problem.inputs.len() * problem.outputs.len()))
        {
            write!(out, "{hz:?}")?;
            row.iter().try_for_each(|result| {
                write!(out, ",{:?},{:?}", result.re + 0.0, result.im + 0.0)
            })?;
            writeln!(out)?;
        }
        Ok(())
    })
}

/// The first pair is always `re` and `im`, and the others are named.
fn columns(problem: &Problem) -> Vec<String> {
    let pairs = problem
        .inputs
        .iter()
        .flat_map(|input| problem.outputs.iter().map(move |output| (input, output)));
    let named = pairs.skip(1).flat_map(|(input, output)| {
        ["re", "im"].map(|part| csv_field(&format!("{part}:{}/{}", output.name, input.name)))
    });
    ["freq", "re", "im"].map(String::from).into_iter().chain(named).collect()
}

pub fn csv_field(text: &str) -> String {
    if text.contains([',', '"']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into()
    }
}
