//! `pddc noise`: noise at the output, by source, referred to the input, and over the band.

use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

use clap::Args;
use pddc_analysis::noise::{Noise, Spot};
use pddc_analysis::{nominal_values, parallel};
use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_base::units::{hertz, readable};
use pddc_circuit::problem::{Probe, Problem};
use pddc_circuit::{Kind, NoiseCard};
use pddc_kernel::plan;

use super::common::{self, Common, Defaults};
use super::console::Console;
use super::frequencies::{self, Frequencies};
use super::plot::{self, Axis, Layer, Panel, Scale, Shape};
use super::table::{self, Csv, Format, cells};
use super::transfer;
use crate::settings::Settings;

const EXAMPLES: &str = "\
Examples:
  pddc noise amp.cir                            densities over the .noise line, or the .ac line
  pddc noise amp.cir --freq 1k --csv            freq,total,input and each source, per √Hz
  pddc noise amp.cir --band 20,20k --integrated
  pddc noise amp.cir --plot noise.svg";

/// The sources that a table and a plot show by name.
const LISTED: usize = 10;
const DRAWN: usize = 5;
/// About the numbers that one thread formats at a time.
const NUMBERS_IN_A_PIECE: usize = 4096;

/// Print the noise at the output: as a table on a terminal, and else as CSV
#[derive(Args)]
#[group(skip)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Print only the RMS noise over the band, with every source
    #[arg(long)]
    integrated: bool,
    /// Also draw the densities
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path, help_heading = "Output")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    frequencies: Frequencies,
    #[command(flatten, next_help_heading = None)]
    common: Common,
}

pub fn run(arguments: &Arguments, console: &mut Console) -> Result<()> {
    let mut settings = arguments.common.settings_from(Defaults::Numeric);
    settings.wanted.noise = true;
    let mut problem = pose(&settings, &mut console.report)?;
    console.show_remarks();
    transfer::keep_one_pair(&mut problem, &settings, console)?;
    let symbols = nominal_values(&problem)?;
    let hz = arguments.frequencies.list(&problem, settings.tuning.band)?;
    let asked = settings.tuning.band.unwrap_or(plan::span(&hz));
    let band = plan::band(&problem, Some(asked));
    let noise = Noise::new(&problem, &symbols, band)?;
    let spots = noise.sweep(&hz, &mut console.report);
    if let Some(path) = &arguments.plot {
        plot::save(path, &problem, &[picture(&problem, &noise, &hz, &spots)], console)?;
    }

    let is_table = arguments.format.is_table();
    if !is_table && !arguments.integrated {
        return console.print(|out| write_densities(out, &noise, &hz, &spots));
    }

    let (is_spot, span) =
        (asked[0] == asked[1], format!("{} to {}", hertz(band[0]), hertz(band[1])));
    let parts = if !is_spot {
        if asked[0] == 0.0 {
            let note = Diagnostic::note(format!(
                "the integral starts at {}, and not at 0",
                hertz(band[0])
            ));
            console.remark(note.help("give a lower start with `--band`"));
        }
        noise.budget_over(band)?
    } else if arguments.integrated {
        return Err(Diagnostic::error("one frequency is no band to integrate over")
            .help("give one, such as `--band 20,20k`"));
    } else {
        noise.budget_at(asked[0])
    };
    if !is_table {
        let mut csv = Csv::header(["source", "rms", "share"]);
        parts
            .iter()
            .for_each(|part| csv.text(part.name).numbers([part.power.sqrt(), part.share]).end());
        return console.print(|out| out.write_all(&csv.0));
    }
    let (heading, per) =
        if is_spot { (format!("at {}", hertz(asked[0])), "/√Hz") } else { (span, "") };
    let shown = if arguments.integrated { usize::MAX } else { LISTED + 2 };
    console.print(|out| {
        if !arguments.integrated && !is_spot {
            table::write_table(out, 0, &densities(&problem, &hz, &spots))?;
            writeln!(out)?;
        }
        let [output, input] = units(&problem, per);
        let mut rows =
            vec![cells([&heading, if is_spot { "density" } else { "RMS" }, "of the power"])];
        rows.extend(parts.iter().take(shown).enumerate().map(|(index, part)| {
            let size = readable(part.power.sqrt(), if index == 1 { &input } else { &output });
            let share =
                if part.share.is_nan() { String::new() } else { readable(100.0 * part.share, "%") };
            vec![part.name.into(), size, share]
        }));
        table::write_table(out, 1, &rows)?;
        match parts.len().saturating_sub(shown) {
            0 => Ok(()),
            more => writeln!(out, "and {more} more"),
        }
    })
}

fn write_densities(
    out: &mut dyn Write,
    noise: &Noise,
    hz: &[f64],
    spots: &[Spot],
) -> io::Result<()> {
    out.write_all(&Csv::header(cells(["freq", "total", "input"]).iter().chain(&noise.names)).0)?;
    let rows = |points: Range<u64>| {
        let mut csv = Csv::default();
        for point in points.map(|point| point as usize) {
            let Spot { total, at_input, parts } = &spots[point];
            let powers = [total, at_input].into_iter().chain(parts);
            csv.numbers([hz[point]]).numbers(powers.map(|power| power.sqrt())).end();
        }
        csv
    };
    let piece = NUMBERS_IN_A_PIECE.div_ceil(noise.names.len() + 3) as u64;
    parallel::in_order(0..hz.len() as u64, piece, rows, |csv| out.write_all(&csv.0))
}

/// The netlist's `.noise` line stands for each option that is not given.
fn pose(settings: &Settings, report: &mut Report) -> Result<Problem> {
    let (mut circuit, mut request) = (common::read(settings, report)?, settings.request.clone());
    let mut ports = None;
    if let Some(NoiseCard { output, input, grid, span }) = circuit.noise_card.take() {
        ports = (request.outputs.is_empty() || request.inputs.is_empty()).then_some(span);
        request.outputs.extend(request.outputs.is_empty().then_some(output));
        request.inputs.extend(request.inputs.is_empty().then_some(input));
        circuit.grid = grid.or(circuit.grid);
    }
    pddc_bias::pose(circuit, &request, report).map_err(|error| match ports {
        Some(span) if error.labels.is_empty() => {
            error.at(span, "these ports stand where `--out` and `--in` name none")
        }
        _ => error,
    })
}

/// Of the output and of the input.
fn units(problem: &Problem, per: &str) -> [String; 2] {
    let source = problem.circuit.elements[problem.sources[0]].kind;
    [
        matches!(problem.outputs[0].probe, Probe::Voltage(_)),
        matches!(source, Kind::VoltageSource { .. }),
    ]
    .map(|is_voltage| format!("{}{per}", if is_voltage { "V" } else { "A" }))
}

fn densities(problem: &Problem, hz: &[f64], spots: &[Spot]) -> Vec<Vec<String>> {
    let [output, input] = units(problem, "/√Hz");
    let row = |(label, spot): (String, &Spot)| {
        vec![label, readable(spot.total.sqrt(), &output), readable(spot.at_input.sqrt(), &input)]
    };
    let header = cells([
        "frequency",
        &format!("at {}", problem.outputs[0].name),
        &format!("at {}", problem.inputs[0].name),
    ]);
    [header].into_iter().chain(frequencies::labels(hz).into_iter().zip(spots).map(row)).collect()
}

/// The total, and the sources that reach the highest density.
fn picture(problem: &Problem, noise: &Noise, hz: &[f64], spots: &[Spot]) -> Panel {
    let peak = |source: usize| spots.iter().map(|spot| spot.parts[source]).fold(0.0, f64::max);
    let mut sources: Vec<_> = (0..noise.names.len()).map(|source| (peak(source), source)).collect();
    sources.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut layers =
        vec![Layer::new("total", 0, Shape::line(hz, spots.iter().map(|spot| spot.total.sqrt())))];
    for (&(_, source), colour) in sources.iter().take(DRAWN).zip(1..) {
        // Far below the total, a source would only stretch the axis.
        let density = |spot: &Spot| {
            Some(spot.parts[source])
                .filter(|&part| part > 1e-6 * spot.total)
                .map_or(f64::NAN, f64::sqrt)
        };
        layers.push(Layer::new(
            &noise.names[source],
            colour,
            Shape::line(hz, spots.iter().map(density)),
        ));
    }
    let title = format!("Noise at {} ({})", problem.outputs[0].name, units(problem, "/√Hz")[0]);
    Panel { x: plot::frequency_axis(hz), y: Axis::new(title, Scale::Logarithmic), layers }
}
