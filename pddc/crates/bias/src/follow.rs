//! Makes a bias follow: finds the equations, with tables where they need them, and poses the problem.

use pddc_base::diagnostic::{Diagnostic, Report, Result, list};
use pddc_circuit::netlist::device::Law;
use pddc_circuit::problem::{self, Problem, Symbol};
use pddc_circuit::{Circuit, Grid, QuantityId};
use pddc_ir::{Op, Value};

use crate::Progress;
use crate::assemble::{Assembly, assemble};
use crate::biased::Biased;
use crate::equations::Equations;
use crate::following::Following;
use crate::model::Model;
use crate::nominal::{lack, unsolved};
use crate::readings::{self, named_values};
use crate::small_signal::SmallSignal;
use crate::solve::Solver;
use crate::tables::{Accuracy, Tables, can_be_tabled};
use crate::tabulation::Tabulation;

/// With no range, a symbol is taken to stay within this factor of its nominal value, a temperature
/// within this many kelvins, and a source of 0 V within this many volts.
const USUAL_FACTOR: f64 = 2.0;
const USUAL_KELVINS: f64 = 60.0;
const USUAL_VOLTS: f64 = 0.1;
/// The relative error that tables may cause, and the band and the points at which it is checked.
const USUAL_TOLERANCE: f64 = 1e-2;
const USUAL_BAND: [f64; 2] = [1.0, 1e9];
const POINTS: usize = 13;

/// A symbol of the design.
#[derive(Clone, Debug)]
pub struct Variable {
    pub symbol: Symbol,
    /// The least and the greatest value, if they are known.
    pub range: Option<[f64; 2]>,
}

/// What a bias that follows is for.
pub struct Task<'a> {
    /// Asks of the linear circuit what is wanted, with no symbols.
    pub pose: &'a (dyn Fn(Circuit) -> Result<Problem> + Sync),
    pub has_noise: bool,
    /// The relative error that tables may cause, and the frequencies between which that is checked.
    pub tolerance: Option<f64>,
    pub band: Option<[f64; 2]>,
    pub progress: Progress<'a>,
}

impl Biased {
    /// An error says why the bias cannot follow.
    pub fn follow(
        &self,
        variables: &[Variable],
        task: &Task,
        report: &mut Report,
    ) -> Result<Following> {
        let (flat, circuit) = (&self.flat, &self.flat.circuit);
        if self.point.is_none() && self.has_devices() {
            return Err(Diagnostic::error("`--op none` finds no operating point"));
        }
        let point = self.point.as_ref();
        if !flat.overrides.is_empty() {
            let names = list(flat.overrides.iter().map(|(name, _)| name));
            return Err(Diagnostic::error(format!(
                "`--set` holds {names}, which the bias would move"
            )));
        }
        let symbols: Vec<_> = variables.iter().map(|variable| variable.symbol.quantity).collect();
        let nominal = nominal_values(circuit, &symbols)?;
        let ranges: Vec<_> = variables
            .iter()
            .zip(&nominal)
            .map(|(variable, &own)| variable.span(circuit, own))
            .collect();

        let is_pinned =
            |&at: &usize| variables[at].range.is_none() && ranges[at][0] == ranges[at][1];
        let pinned: Vec<_> = (0..symbols.len()).filter(is_pinned).map(|at| symbols[at]).collect();
        for quantity in
            problem::biasing(circuit, &pinned).into_iter().map(|id| &circuit.quantities[id])
        {
            let message = format!(
                "`{}` is nominally 0 and has no range, so no other value is checked or tabulated",
                quantity.name
            );
            report.remark(
                Diagnostic::warning(message)
                    .help(format!("give `--range {}=LOW..HIGH`", quantity.name)),
            );
        }

        let ignored = point.map_or(&[][..], |point| &point.ignored);
        let assembled = |tables: &Tables| assemble(flat, &symbols, ignored, tables);
        let follow =
            |equations| self.following(equations, variables, nominal.clone(), ranges.clone(), task);
        let Assembly { equations, mut lacks } = assembled(&Tables::default())?;
        if lacks.is_empty() {
            return follow(equations);
        }
        let devices: Vec<_> = lacks.iter().map(|&(device, _)| device).collect();
        lacks.retain(|&(device, _)| {
            self.simulator.is_none() || !can_be_tabled(&flat.devices[device])
        });
        let Some(simulator) = self.simulator.as_deref().filter(|_| lacks.is_empty()) else {
            return Err(lack(flat, &lacks, "and only field-effect transistors are tabulated"));
        };
        if !problem::reaching(circuit, circuit.celsius, &symbols).is_empty() {
            return Err(Diagnostic::error("a table is for one temperature")
                .help("use `--set temp=`, or `explore --temps`"));
        }

        let band = task.band.or(circuit.grid.as_ref().map(Grid::ends)).unwrap_or(USUAL_BAND);
        let (mut hz, tolerance) = ([0.0; POINTS], task.tolerance.unwrap_or(USUAL_TOLERANCE));
        pdd_runtime::log_grid(band[0].max(1e-12 * band[1]), band[1], &mut hz);
        let spans: Vec<_> = symbols.iter().copied().zip(ranges.iter().copied()).collect();
        let &Task { pose, has_noise, progress, .. } = task;
        let (devices, slack) = (&devices, &equations.slack);
        let tabulation = Tabulation {
            biased: self,
            simulator,
            devices,
            ranges: &spans,
            slack,
            has_noise,
            tolerance,
            hz: &hz,
            pose,
            progress,
        };
        let following = tabulation.run(&|tables| follow(assembled(tables)?.equations))?;
        self.remark_on_tables(variables, devices, following.equations.filled.accuracy, report);
        Ok(following)
    }

    fn remark_on_tables(
        &self,
        variables: &[Variable],
        devices: &[usize],
        accuracy: Accuracy,
        report: &mut Report,
    ) {
        let (circuit, Accuracy { designs, lost, worst, tolerance }) =
            (&self.flat.circuit, accuracy);
        let open: Vec<_> = variables
            .iter()
            .filter(|own| own.range.is_none())
            .map(|own| own.symbol.quantity)
            .collect();
        let sizes = devices.iter().flat_map(|&at| match &self.flat.devices[at].law {
            Law::Modelled(modelled) => &modelled.params[..],
            Law::Behaviour { .. } => &[],
        });
        let open = problem::reaching(circuit, sizes.map(|&(_, size)| size), &open);
        if !open.is_empty() {
            let names = list(open.iter().map(|&id| &circuit.quantities[id].name));
            let note = Diagnostic::note(format!(
                "the tables cover half to twice the nominal value of {names}"
            ));
            report.remark(note.help("other values give NaN: state them with `--range`"));
        }
        if worst > tolerance {
            let message = format!(
                "the tables differ from ngspice by up to {worst:.1e}, and the tolerance is {tolerance:e}"
            );
            report
                .remark(Diagnostic::warning(message).help("narrow the `--range` or the `--band`"));
        }
        if lost > 0 {
            report.remark(Diagnostic::warning(format!(
                "{lost} of {designs} designs within the ranges leave the tables"
            )));
        }
    }

    fn following(
        &self,
        equations: Equations,
        variables: &[Variable],
        nominal: Vec<f64>,
        ranges: Vec<[f64; 2]>,
        task: &Task,
    ) -> Result<Following> {
        let (flat, point, &Task { pose, has_noise, .. }) = (&self.flat, self.point.as_ref(), task);
        let solver = Solver::new(&equations);
        let solution = point.map_or_else(
            || solver.find(&nominal, &[]),
            |point| solver.polish(&nominal, &point.voltages),
        );
        let solution = solution.map_err(|failure| unsolved(flat, failure))?;

        let (there, varies) = (
            equations.evaluate(&nominal, &solution),
            equations.program.depends_on(|op| matches!(op, Op::Input(_))),
        );
        let devices = || flat.devices.iter().zip(&equations.devices);
        let model = |(device, small): (_, &SmallSignal<Value>)| {
            let mut small = small.map(|value| there.of(value));
            small.noise.retain(|_| has_noise);
            Model::new(device, small, false)
        };
        let models: Vec<_> = devices().map(model).collect();
        let moving = |index: usize| {
            let mut named = named_values(&flat.devices[index], &equations.devices[index]);
            named.retain(|(_, value)| varies[value.index()]);
            named
        };
        let mut linear = self.replaced(|index| Some(&models[index]), moving);
        linear.circuit.follows = true;

        let mut problem = pose(linear.circuit)?;
        problem.circuit.ranges =
            variables.iter().map(|own| own.symbol.quantity).zip(ranges.iter().copied()).collect();
        problem.symbols = variables.iter().map(|variable| variable.symbol.clone()).collect();
        problem
            .symbols
            .iter_mut()
            .zip(&nominal)
            .for_each(|(symbol, &own)| symbol.nominal = Some(own));
        let used =
            problem::in_use(&problem.circuit, &vec![false; problem.circuit.quantities.len()]);
        linear.moving.retain(|(quantity, _)| used[quantity.index()]);
        for (index, &(quantity, value)) in linear.moving.iter().enumerate() {
            // The double underscore keeps it apart from the design's fields.
            let name = &problem.circuit.quantities[quantity].name;
            let field = format!("{}__{index}", problem::fields(&[name])[0]);
            problem.symbols.push(Symbol { quantity, field, nominal: Some(there.of(value)) });
        }
        let values = linear.moving.iter().map(|&(_, value)| value).collect();
        let readings = readings::all(flat, &equations);
        Ok(Following { problem, equations, nominal, solution, ranges, values, readings })
    }
}

fn nominal_values(circuit: &Circuit, symbols: &[QuantityId]) -> Result<Vec<f64>> {
    let values = circuit.evaluate(&[]);
    let nominal = |&symbol: &QuantityId| {
        let quantity = &circuit.quantities[symbol];
        let value =
            quantity.definition.map(|expr| values[expr.index()]).filter(|value| value.is_finite());
        value.ok_or_else(|| {
            Diagnostic::error(format!("`{}` has no nominal value", quantity.name))
                .at(quantity.span, "")
        })
    };
    symbols.iter().map(nominal).collect()
}

impl Variable {
    fn span(&self, circuit: &Circuit, nominal: f64) -> [f64; 2] {
        let [low, high] =
            self.range.unwrap_or(match circuit.quantities[self.symbol.quantity].unit {
                "°C" => [nominal - USUAL_KELVINS, nominal + USUAL_KELVINS],
                "V" if nominal == 0.0 => [-USUAL_VOLTS, USUAL_VOLTS],
                _ => [nominal / USUAL_FACTOR, nominal * USUAL_FACTOR],
            });
        [low.min(high), low.max(high)]
    }
}
