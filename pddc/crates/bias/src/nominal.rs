//! Finds the nominal operating point: with the laws where they suffice, and else with ngspice.

use pddc_base::diagnostic::{Diagnostic, Report, Result, list};
use pddc_circuit::netlist::FlatNetlist;
use pddc_circuit::netlist::device::{Device, Family, Law};
use pddc_circuit::netlist::spice::Writer;
use pddc_circuit::{Circuit, ElementId, Kind, Simulation};
use pddc_ir::Value;

use crate::assemble::{Assembly, assemble};
use crate::equations::{Equations, Limit, Openness, node};
use crate::influence::dc_values;
use crate::law::Lack;
use crate::model::{Inner, Model, Terminals};
use crate::small_signal::SmallSignal;
use crate::solve::{Failure, Solver};
use crate::tables::Tables;
use crate::{BiasOptions, Origin, Shown, Simulator, measure, operating, readings};

pub struct Point {
    /// By node.
    pub voltages: Vec<f64>,
    /// By sensor.
    pub sensed: Vec<f64>,
    /// By device.
    pub models: Vec<Model>,
    pub simulation: Option<Simulation>,
    pub shown: Vec<Shown>,
    /// The devices that have no law here, and so are not among what is shown.
    pub lawless: Vec<usize>,
    /// The model parameters that the simulator does not know either.
    pub ignored: Vec<String>,
}

pub fn find(
    flat: &FlatNetlist,
    options: &BiasOptions,
    simulator: Option<&dyn Simulator>,
    report: &mut Report,
) -> Result<Point> {
    let writer = Writer::new(flat);
    for (expr, span) in dc_values(flat, None) {
        writer.value(expr, span)?;
    }
    let Assembly { equations, lacks } = assemble(flat, &[], &[], &Tables::default())?;
    warn_of_floating_controls(flat, &equations, report);
    let solver = Solver::new(&equations);
    let is_own = lacks.is_empty() && !matches!(options.origin, Origin::Simulator(_));
    let simulator = match (is_own.then(|| solver.find(&[], &flat.nodesets)), simulator) {
        (Some(Ok(first)), _) => {
            let Some(second) =
                flat.nodesets.is_empty().then(|| solver.find_other(&[], &first)).flatten()
            else {
                return own_point(flat, &equations, &first);
            };
            let warning = Diagnostic::warning("the circuit has more than one operating point");
            report.remark(warning.help(
                "`pddc op` shows the one that is used, and `.nodeset V(node)=value` chooses",
            ));
            // A netlist was most likely written for the one that a simulator finds.
            let theirs = simulator.and_then(|simulator| {
                operating::solve(&writer, &[], &equations.slack, simulator).ok()
            });
            let theirs = theirs.and_then(|theirs| solver.polish(&[], &theirs.voltages(flat)).ok());
            return own_point(flat, &equations, &theirs.unwrap_or(second));
        }
        (Some(Err(Failure::Strained(cause))), _) => return Err(cause.error(&flat.circuit)),
        (_, Some(simulator)) => simulator,
        (Some(Err(Failure::Diverges)), None) => {
            return Err(divergence().help(saving_advice(report)));
        }
        (None, None) => {
            return Err(
                lack(flat, &lacks, "and no program is started here").help(saving_advice(report))
            );
        }
    };

    let asked = operating::solve(&writer, &options.driven, &equations.slack, simulator);
    let theirs = asked.map_err(|error| match &lacks[..] {
        [] if is_own => {
            Diagnostic { help: [vec![error.message], error.help].concat(), ..divergence() }
        }
        [(device, why), ..] if error.labels.is_empty() => {
            error.at(flat.devices[*device].span, format!("pddc has no equations for {why}"))
        }
        _ => error,
    })?;
    let voltages = theirs.voltages(flat);
    if let Some(Ok(unknowns)) = is_own.then(|| solver.polish(&[], &voltages)) {
        return own_point(flat, &equations, &unknowns);
    }
    if !theirs.ignored.is_empty() {
        let names = list(&theirs.ignored);
        report.remark(Diagnostic::warning(format!(
            "ngspice does not know the model parameters {names}, and ignores them"
        )));
    }
    let models = measure::measure(&writer, &theirs, simulator)?;
    let sources = flat
        .circuit
        .elements
        .iter()
        .enumerate()
        .filter(|(_, element)| matches!(element.kind, Kind::VoltageSource { .. }));
    let mut unknowns = voltages[1..].to_vec();
    unknowns.extend(sources.map(|(index, _)| theirs.current(ElementId::new(index))));
    let inner =
        solver.behind(&[], &voltages).unwrap_or_else(|| vec![f64::NAN; equations.unknowns.len()]);
    unknowns.extend(&inner[unknowns.len()..]);
    // ngspice has had only the DC gain of a function of s, and has kept the `.ic` nodes held.
    let is_same = flat.holds.is_empty() && flat.circuit.first_spectrum().is_none();
    let mut point = Point {
        voltages,
        sensed: sensed(flat, &unknowns),
        models,
        shown: readings::shown(flat, &equations, &unknowns),
        lawless: lacks.iter().map(|&(device, _)| device).collect(),
        simulation: theirs.simulation.filter(|_| is_same),
        ignored: theirs.ignored,
    };
    mend_switches(flat, &equations, &unknowns, &mut point);
    Ok(point)
}

/// ngspice's `.ac` takes a switch that is closed at DC to be open, so their laws are used.
fn mend_switches(flat: &FlatNetlist, equations: &Equations, unknowns: &[f64], point: &mut Point) {
    let values = equations.evaluate(&[], unknowns);
    for ((device, small), model) in
        flat.devices.iter().zip(&equations.devices).zip(&mut point.models)
    {
        if matches!(&device.law, Law::Modelled(own) if own.family == Family::Switch)
            && let Some(&(_, siemens)) = small.values.first()
            && let Model::Terminals(Terminals { inner: Inner::Admittances(measured), .. }) = model
            && (measured[0][0].re / values.of(siemens) - 1.0).abs() > 1e-3
        {
            *model = Model::new(device, small.map(|value| values.of(value)), true);
            point.simulation = None;
        }
    }
}

fn own_point(flat: &FlatNetlist, equations: &Equations, unknowns: &[f64]) -> Result<Point> {
    let values = equations.evaluate(&[], unknowns);
    let model = |(device, small): (&Device, &SmallSignal<Value>)| {
        let small = small.map(|value| values.of(value));
        let mut numbers =
            small.values.iter().map(|(_, value)| value).chain(&small.gains).chain(&small.ohms);
        if numbers.all(|number| number.is_finite()) {
            return Ok(Model::new(device, small, true));
        }
        let path = &flat.circuit.instances[device.instance].path;
        Err(Diagnostic::error(format!(
            "`{path}` has no finite small-signal model at the operating point"
        ))
        .at(device.span, "")
        .help("look for a parameter that is 0 or has the wrong sign"))
    };
    let models = flat.devices.iter().zip(&equations.devices).map(model).collect::<Result<_>>()?;
    let voltages = [&[0.0], &unknowns[..flat.circuit.nodes.len() - 1]].concat();
    Ok(Point {
        voltages,
        sensed: sensed(flat, unknowns),
        models,
        shown: readings::shown(flat, equations, unknowns),
        lawless: Vec::new(),
        simulation: None,
        ignored: Vec::new(),
    })
}

/// The voltage sources' currents follow the nodes' voltages among the unknowns.
fn sensed(flat: &FlatNetlist, unknowns: &[f64]) -> Vec<f64> {
    let Circuit { nodes, elements, .. } = &flat.circuit;
    let is_source = |index: &usize| matches!(elements[*index].kind, Kind::VoltageSource { .. });
    let sources: Vec<_> = (0..elements.len()).filter(is_source).collect();
    let place =
        |id: &ElementId| nodes.len() - 1 + sources.partition_point(|&other| other < id.index());
    flat.sensors.iter().map(|id| unknowns[place(id)]).collect()
}

pub fn unsolved(flat: &FlatNetlist, failure: Failure) -> Diagnostic {
    if let Failure::Strained(cause) = failure { cause.error(&flat.circuit) } else { divergence() }
}

fn divergence() -> Diagnostic {
    Diagnostic::error("no operating point was found")
        .help("check the supplies and each node's path at DC, or add `.nodeset V(node)=value`")
}

/// `consequence` ends the label.
pub fn lack(flat: &FlatNetlist, lacks: &[(usize, Lack)], consequence: &str) -> Diagnostic {
    let names =
        list(lacks.iter().map(|(at, _)| &flat.circuit.instances[flat.devices[*at].instance].path));
    let (device, why) = &lacks[0];
    Diagnostic::error(format!("the operating point of {names} takes ngspice"))
        .at(flat.devices[*device].span, format!("pddc has no equations for {why}, {consequence}"))
}

fn saving_advice(report: &Report) -> String {
    let path = report.files.first().and_then(|file| file.path.as_deref());
    let name =
        |part: Option<&std::ffi::OsStr>| part.map(|part| part.to_string_lossy().into_owned());
    let file = name(path.and_then(|path| path.file_name())).unwrap_or("amp.cir".into());
    let stem = name(path.and_then(|path| path.file_stem())).unwrap_or("amp".into());
    format!(
        "run `pddc {file} -o {stem}.rs` and use that module, or for a frozen bias run \
         `pddc linearize {file} -o {stem}_ss.cir` and use that netlist"
    )
}

fn warn_of_floating_controls(flat: &FlatNetlist, equations: &Equations, report: &mut Report) {
    let controls = || equations.controls.iter().filter(|control| control.limit != Limit::Linear);
    for slack in &equations.slack {
        if let Openness::Floating(at) = slack.cause
            && controls().any(|control| control.across.contains(&node(at)))
        {
            let name = &flat.circuit.nodes[at].name;
            let warning = Diagnostic::warning(format!(
                "nothing sets the DC voltage of node `{name}`, so it is taken as 0"
            ));
            report.remark(warning.help("a device's bias depends on it: give it a path to ground"));
        }
    }
}
