//! `pddc explore`: many designs of one circuit, with metrics, limits and yield.

mod summary;

use std::convert::Infallible;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use pddc_analysis::explore::{
    self, Axis, Batch, Exploration, Kind, Limit, Metric, Scatter, Shard, Space, Study, Summary,
    Tolerance, Variation,
};
use pddc_analysis::nominal_values;
use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_bias::{Bias, Question};
use pddc_circuit::arguments::outside_brackets;
use pddc_circuit::problem::Problem;

use super::common::Defaults;
use super::console::Console;
use super::frequencies::Frequencies;
use super::plot;
use super::table::{Csv, Format};
use super::transfer::Transfer;
use crate::settings::Settings;
use crate::{options, pipeline};

const EXAMPLES: &str = "\
Metrics:
  dc, peak                 gain in dB, at 0 Hz and at its highest
  bw                       where the gain is 3 dB below that at 0 Hz
  low, high                where it is 3 dB below its peak
  ugf, pm, gm              unity-gain frequency, and the margins of a --loop-gain
  db@F, mag@F, phase@F     at one frequency; also re@F and im@F
  max@F..G, min@F..G       gain in dB over a band
  op@v(out), op@M1.gm      any value of `pddc op --csv`
  op@v(a,b)                the voltage between two nodes
  power                    what the DC sources deliver

Examples:
  pddc explore amp.cir --tol 'R*=1%' --tol 'C*=5%:normal' --runs 100k --limit 'bw>9k'
  pddc explore amp.cir --grid C1=10p..100p:20:log --grid R1=1k,2k --metric dc,db@1k
  pddc explore amp.cir --tol R1,R2,C1=10% --corners --loop-gain E1 --limit 'pm>45'
  pddc explore amp.cir --grid w1=2u..20u:10 --sections tt,ss,ff --temps -40,27,125
  pddc explore amp.cir --runs 10meg --shard 3/8 > part3.csv
  pddc explore amp.cir --tol '*=5%' --plot spread.svg";

/// Run grids, corners or Monte Carlo: a summary on a terminal, and else a CSV row for each design
#[derive(Args)]
#[group(skip)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// R1=1k,2k or R1=1k..10k:10 or R1=1k..10k:10:log; repeatable, outermost first
    #[arg(long, value_name = "NAME=VALUES", value_parser = explore::axis, help_heading = "Designs")]
    grid: Vec<Axis>,
    /// Leave out the netlist's .step lines
    #[arg(long, help_heading = "Designs")]
    no_steps: bool,
    /// 'R*=1%' is uniform, and C1=5%:normal has 5 % at 3σ; repeatable [default: the netlist's]
    #[arg(long, value_name = "NAMES=SHARE", value_parser = explore::tolerance, help_heading = "Designs")]
    tol: Vec<Tolerance>,
    /// Random designs at each point of the grid [default: 1000, if there are tolerances]
    #[arg(long, value_name = "COUNT", value_parser = runs, allow_hyphen_values = true, help_heading = "Designs")]
    runs: Option<u64>,
    /// Take every combination of the tolerances' ends
    #[arg(long, conflicts_with = "runs", help_heading = "Designs")]
    corners: bool,
    /// Run the same designs at each of these process corners, as --section takes them
    #[arg(long, value_name = "LIST", value_delimiter = ',', conflicts_with_all = ["section", "plot"], help_heading = "Designs")]
    sections: Vec<String>,
    /// Run the same designs at each of these temperatures, in °C
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = options::number, allow_hyphen_values = true, conflicts_with = "plot", help_heading = "Designs")]
    temps: Vec<f64>,
    /// A design depends only on this and on its index
    #[arg(long, default_value_t = 0, help_heading = "Designs")]
    seed: u64,
    /// Do only one part of the designs, from 1/N to N/N
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = explore::shard, help_heading = "Designs")]
    shard: Shard,

    /// What to measure, such as dc,bw,db@1k [default: those of the limits, else the usual ones]
    #[arg(long, value_name = "LIST", value_parser = metrics, help_heading = "Output")]
    metric: Vec<MetricList>,
    /// What a design must meet, such as 'bw>10k' or dc=39..41; repeatable
    #[arg(long, value_parser = explore::limit, help_heading = "Output")]
    limit: Vec<Limit>,
    /// Add the real and imaginary part at every frequency
    #[arg(long, help_heading = "Output")]
    responses: bool,
    /// Also draw the envelope of the gain, and histograms
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path, help_heading = "Output")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    frequencies: Frequencies,
    #[command(flatten)]
    transfer: Transfer,
}

type MetricList = Vec<Metric>;

fn metrics(text: &str) -> options::Parsed<MetricList> {
    outside_brackets(text).map(explore::metric).collect()
}

fn runs(text: &str) -> options::Parsed<u64> {
    options::count(text, 1 << 53)
}

/// The conditions of one run, each with the name of its column.
type Corner = Vec<(&'static str, String)>;

pub fn run(arguments: &Arguments, console: &mut Console) -> Result<()> {
    fn or_own<T>(list: &[T]) -> impl Iterator<Item = Option<&T>> {
        list.iter().map(Some).chain(list.is_empty().then_some(None))
    }
    if !arguments.temps.is_empty()
        && arguments.grid.iter().any(|axis| axis.name.eq_ignore_ascii_case("temp"))
    {
        return Err(Diagnostic::error("`--temps` and `--grid` both set the temperature")
            .help("drop one of the two"));
    }
    let corners = or_own(&arguments.sections)
        .flat_map(|section| or_own(&arguments.temps).map(move |celsius| (section, celsius)));
    for (index, (section, celsius)) in corners.enumerate() {
        let (mut settings, mut corner) =
            (arguments.transfer.common.settings_from(Defaults::Numeric), Corner::new());
        if let Some(section) = section {
            settings.read.section = Some(section.clone());
            corner.push(("section", section.clone()));
        }
        if let Some(&celsius) = celsius {
            settings.read.set.push(("temp".into(), celsius));
            corner.push(("temp", celsius.to_string()));
        }
        run_corner(arguments, settings, &corner, index == 0, console)?;
    }
    Ok(())
}

fn run_corner(
    arguments: &Arguments,
    mut settings: Settings,
    corner: &Corner,
    is_first: bool,
    console: &mut Console,
) -> Result<()> {
    let (Arguments { transfer, frequencies, .. }, progress) = (arguments, console.progress());
    let asked = arguments.metric.concat();
    let mut metrics = asked.iter().chain(arguments.limit.iter().map(|limit| &limit.metric));
    if settings.bias.mode == Bias::Auto
        && metrics.any(|metric| matches!(metric.kind, Kind::Operating(_)))
    {
        settings.bias.mode = Bias::Follow;
    }
    let (biased, pose) =
        (pipeline::bias(&settings, &mut console.report)?, transfer.one_pair_poser());
    let question =
        Question { pose: &pose, progress: &progress, ..pipeline::question(&biased, &settings) };
    let variation = Variation {
        axes: &arguments.grid,
        tolerances: &arguments.tol,
        scatter: arguments
            .runs
            .map(Scatter::Runs)
            .or(arguments.corners.then_some(Scatter::Corners)),
        takes_steps: !arguments.no_steps,
        pinned: settings.read.set.iter().map(|(name, _)| name.as_str()).collect(),
        seed: arguments.seed,
    };
    let vary = |problem: &mut Problem, report: &mut Report| {
        let space = Space::new(problem, &variation, report)?;
        problem.symbols = space.symbols();
        Ok(space)
    };
    let prepare = |problem: Problem, bias, space, report: &mut Report| {
        let problem = Arc::new(problem);
        let band = transfer.band(&problem, &nominal_values(&problem)?, &settings);
        let study = Study {
            hz: &frequencies.list(&problem, band)?,
            metrics: &asked,
            limits: &arguments.limit,
            keeps_responses: arguments.responses,
            keeps_spread: arguments.plot.is_some(),
            is_loop: settings.request.loop_gain.is_some(),
        };
        Ok((
            Exploration::new(
                problem.clone(),
                bias,
                space,
                &study,
                &settings.tuning,
                report,
                &progress,
            )?,
            problem,
        ))
    };
    let follow = |design: Problem, space: Space, report: &mut Report| {
        let ranges = space.ranges();
        let bias = question.following(&design, |at| Some(ranges[at]), report)?;
        prepare(design, Some(bias), space, report)
    };
    let freeze = |problem, space, report: &mut Report| prepare(problem, None, space, report);
    let (exploration, problem) = question.answer(&mut console.report, vary, follow, freeze)?;
    console.show_remarks();

    let indices = arguments.shard.of(exploration.space.designs);
    let (mut totals, count) = (Summary::new(&exploration), indices.end - indices.start);
    let mut add = |batch: &Batch| {
        totals.add(batch);
        progress("exploring", totals.designs as f64 / count as f64);
    };
    let is_table = arguments.format.is_table();
    if is_table {
        let Ok(()) = exploration.run(
            indices,
            Some(&question),
            |_| (),
            |batch, ()| {
                add(batch);
                Ok::<_, Infallible>(())
            },
        );
    } else {
        console.print(|out| {
            if is_first {
                out.write_all(&header(&exploration, corner).0)?;
            }
            exploration.run(
                indices,
                Some(&question),
                |batch| rows(&exploration, corner, batch),
                |batch, rows| {
                    add(batch);
                    out.write_all(&rows.0)
                },
            )
        })?;
    }
    if totals.designs < count {
        // The reader has gone, and totals over a part would mislead.
        return Ok(());
    }
    if let Some(path) = &arguments.plot {
        let panels = summary::panels(&totals, &pddc_analysis::function_names(&problem)[0]);
        plot::save(path, &problem, &panels, console)?;
    }
    if !corner.is_empty() {
        let conditions: Vec<_> =
            corner.iter().map(|(name, value)| format!("{name} {value}")).collect();
        let heading = format!("{}at {}:", if is_first { "" } else { "\n" }, conditions.join(", "));
        if is_table {
            console.print(|out| writeln!(out, "{heading}"))?;
        } else if !totals.met.is_empty() {
            console.remark(Diagnostic::note(heading.trim()));
        }
    }
    summary::report(&totals, is_table, console)
}

fn header(Exploration { space, measures, limits, .. }: &Exploration, corner: &Corner) -> Csv {
    let varied = space.varied().map(|(name, _)| name);
    let metrics = measures.metrics.iter().map(|metric| metric.name.as_str());
    let verdict = (!limits.is_empty()).then_some("pass");
    Csv::header(
        corner
            .iter()
            .map(|&(name, _)| name)
            .chain(["index"])
            .chain(varied)
            .chain(metrics)
            .chain(verdict),
    )
}

fn rows(
    exploration: &Exploration,
    corner: &Corner,
    Batch { indices, values, metrics, .. }: &Batch,
) -> Csv {
    let (mut csv, designs) = (Csv::default(), (indices.end - indices.start) as usize);
    let varied = exploration.space.varied().count();
    for (design, index) in indices.clone().enumerate() {
        let [values, metrics] = [values, metrics].map(|all| {
            let width = all.len() / designs;
            &all[design * width..][..width]
        });
        corner.iter().for_each(|(_, value)| _ = csv.text(value));
        csv.text(&index.to_string()).numbers(values[..varied].iter().chain(metrics).copied());
        if !exploration.limits.is_empty() {
            csv.text(if exploration.passes(metrics) { "1" } else { "0" });
        }
        csv.end();
    }
    csv
}
