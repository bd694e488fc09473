//! The designs of a run, each a function of its index alone.

use pdd_runtime::rt::math;
use pddc_base::diagnostic::{Diagnostic, Report, Result, Span, list};
use pddc_base::random::Random;
use pddc_circuit::problem::{self, Problem, Symbol};
use pddc_circuit::{Circuit, Expr, ExprId, QuantityId, Settled, Spread};

use super::syntax::{Axis, Tolerance};

/// The user's choices on what varies.
pub struct Variation<'a> {
    pub axes: &'a [Axis],
    pub tolerances: &'a [Tolerance],
    /// `None` is Monte Carlo, unless only grids are asked for.
    pub scatter: Option<Scatter>,
    pub takes_steps: bool,
    /// Names that `--set` holds still, against the netlist's `.step` lines.
    pub pinned: Vec<&'a str>,
    pub seed: u64,
}

/// How the tolerances are used at each point of the grid.
#[derive(Clone, Copy, PartialEq)]
pub enum Scatter {
    Off,
    Corners,
    Runs(u64),
}

const DEFAULT_RUNS: u64 = 1000;
const EXTREMES: u64 = 16;
/// The designs that are tried for a change in what was decided while reading.
const MOST_TRIED: u64 = 1000;

/// A knob's step of the grid, and the factor from its tolerance.
type Draw = (Option<f64>, f64);

/// A quantity that the kernel takes at run time.
struct Knob {
    quantity: QuantityId,
    /// With none, it keeps its definition.
    steps: Vec<f64>,
    spread: Option<Spread>,
}

pub struct Space {
    circuit: Circuit,
    /// Those that vary come first, from the outermost axis in.
    knobs: Vec<Knob>,
    pub scatter: Scatter,
    seed: u64,
    pub designs: u64,
    /// The designs at each point of the grid.
    repeats: u64,
    nominal: Vec<f64>,
    /// What must be computed again for each design, because one knob's definition uses another.
    dependent: Vec<ExprId>,
}

impl Space {
    pub fn new(problem: &Problem, variation: &Variation, report: &mut Report) -> Result<Self> {
        let circuit = &problem.circuit;
        let mut knobs = stepped(circuit, variation)?;
        let has_spreads = circuit.quantities.iter().any(|quantity| quantity.spread.is_some());
        let scatter = variation.scatter.unwrap_or_else(|| {
            let is_random = !variation.tolerances.is_empty() || knobs.is_empty() && has_spreads;
            if is_random { Scatter::Runs(DEFAULT_RUNS) } else { Scatter::Off }
        });
        if scatter != Scatter::Off {
            add_spreads(circuit, variation.tolerances, &mut knobs)?;
        }
        let scattered = knobs.iter().filter(|knob| knob.spread.is_some()).count();
        if knobs.is_empty() || scatter != Scatter::Off && scattered == 0 {
            let error = match knobs.is_empty() {
                true => Diagnostic::error("nothing varies")
                    .help("give a grid with `--grid R1=1k..10k:10`"),
                false => Diagnostic::error("nothing has a tolerance"),
            };
            return Err(error.help("give tolerances with `--tol 'R*=1%'`"));
        }
        let repeats = match scatter {
            Scatter::Off => Some(1),
            Scatter::Corners => 1u64.checked_shl(scattered as u32),
            Scatter::Runs(runs) => Some(runs),
        };
        let mut sizes = knobs.iter().map(|knob| knob.steps.len().max(1) as u64);
        let designs = repeats.and_then(|repeats| sizes.try_fold(repeats, u64::checked_mul));
        let Some((repeats, designs)) = repeats.zip(designs.filter(|&designs| designs <= 1 << 53))
        else {
            return Err(Diagnostic::error("there are more than 2⁵³ designs")
                .help("vary fewer values, or sample the tolerances with `--runs 10000`"));
        };
        problem.symbols.iter().for_each(|symbol| _ = knob(&mut knobs, symbol.quantity));

        let middles: Vec<_> =
            knobs.iter().filter_map(|knob| Some((knob.quantity, knob.middle()?))).collect();
        let (nominal, dependent) = (circuit.evaluate(&middles), dependent(circuit, &knobs));
        let seed = Random::new(variation.seed).bits();
        let space = Self {
            circuit: circuit.clone(),
            knobs,
            scatter,
            seed,
            designs,
            repeats,
            nominal,
            dependent,
        };
        let settled = problem::settled(problem);
        space.check_settled(problem, &settled, report)?;
        space.warn_of_idle_knobs(&settled, report);
        Ok(space)
    }

    /// The name and unit of each value that varies. They are the first of a design's values.
    pub fn varied(&self) -> impl Iterator<Item = (&str, &'static str)> {
        let varied = self.knobs.iter().filter(|knob| knob.varies());
        let quantities = varied.map(|knob| &self.circuit.quantities[knob.quantity]);
        quantities.map(|quantity| (quantity.name.as_str(), quantity.unit))
    }

    /// The kernel's symbols. Their nominal values are the middle of the grid, with no scatter.
    pub fn symbols(&self) -> Vec<Symbol> {
        let symbol = |(index, knob): (usize, &Knob)| {
            let nominal = knob.middle().unwrap_or_else(|| self.defined(knob, &self.nominal));
            let nominal = Some(nominal).filter(|nominal| !nominal.is_nan());
            Symbol { quantity: knob.quantity, field: format!("p{index}"), nominal }
        };
        self.knobs.iter().enumerate().map(symbol).collect()
    }

    /// The values of some designs, end to end, in the order of [`Self::symbols`].
    pub fn values(&self, indices: std::ops::Range<u64>) -> Vec<f64> {
        self.drawn(indices, |index, draws| self.draw(index, draws))
    }

    /// The values of some corners of a box that holds every design, or for a normal spread all
    /// but one in 15,000. They come in opposite pairs, and depend on no seed.
    pub fn extremes(&self) -> Vec<Vec<f64>> {
        let corner = |index: u64, draws: &mut [Draw]| {
            let mut random = Random::new(index / 2);
            for (knob, draw) in self.knobs.iter().zip(draws) {
                let is_high = (random.bits() ^ index) & 1 == 1;
                let step =
                    knob.steps.iter().copied().reduce(if is_high { f64::max } else { f64::min });
                let reach = knob.spread.map_or(0.0, |spread| match spread {
                    Spread::Uniform { half_width } | Spread::Ends { half_width } => half_width,
                    Spread::Normal { sigma } => 4.0 * sigma,
                });
                *draw = (step, if is_high { 1.0 + reach } else { 1.0 - reach });
            }
        };
        self.drawn(0..EXTREMES, corner).chunks(self.knobs.len()).map(Vec::from).collect()
    }

    /// The least and the greatest value of each symbol at those corners.
    pub fn ranges(&self) -> Vec<[f64; 2]> {
        let extremes = self.extremes();
        let values = |at: usize| extremes.iter().map(move |design| design[at]);
        let ends = |at| {
            [values(at).fold(f64::INFINITY, f64::min), values(at).fold(f64::NEG_INFINITY, f64::max)]
        };
        (0..self.knobs.len()).map(ends).collect()
    }

    fn drawn(&self, indices: std::ops::Range<u64>, draw: impl Fn(u64, &mut [Draw])) -> Vec<f64> {
        let (mut values, mut exprs) = (Vec::new(), self.nominal.clone());
        let mut draws = vec![(None, 1.0); self.knobs.len()];
        let centres: Vec<_> = self.knobs.iter().map(|knob| self.defined(knob, &exprs)).collect();
        values.reserve(indices.size_hint().0 * centres.len());
        for index in indices {
            draw(index, &mut draws);
            if self.dependent.is_empty() {
                let each = draws.iter().zip(&centres);
                values
                    .extend(each.map(|(&(step, factor), &centre)| factor * step.unwrap_or(centre)));
                continue;
            }
            let value = |at: usize, exprs: &[f64]| {
                let (step, factor) = draws[at];
                factor * step.unwrap_or_else(|| self.defined(&self.knobs[at], exprs))
            };
            for &id in &self.dependent {
                exprs[id.index()] = self.circuit.exprs[id].compute(&exprs, |quantity| {
                    match self.knobs.iter().position(|knob| knob.quantity == quantity) {
                        Some(at) => value(at, &exprs),
                        None => self.circuit.quantities[quantity]
                            .definition
                            .map_or(f64::NAN, |e| exprs[e.index()]),
                    }
                });
            }
            values.extend((0..self.knobs.len()).map(|at| value(at, &exprs)));
        }
        values
    }

    fn defined(&self, knob: &Knob, exprs: &[f64]) -> f64 {
        self.circuit.quantities[knob.quantity].definition.map_or(f64::NAN, |id| exprs[id.index()])
    }

    fn draw(&self, index: u64, draws: &mut [Draw]) {
        let (mut point, mut corner) = (index / self.repeats, index % self.repeats);
        for (knob, (step, _)) in self.knobs.iter().zip(&mut *draws).rev() {
            if let count @ 1.. = knob.steps.len() as u64 {
                *step = Some(knob.steps[(point % count) as usize]);
                point /= count;
            }
        }
        let mut random = Random::new(Random::new(self.seed ^ index).bits());
        for (knob, (_, factor)) in self.knobs.iter().zip(draws) {
            let Some(spread) = knob.spread else { continue };
            let side = if corner & 1 == 1 { 1.0 } else { -1.0 };
            corner >>= 1;
            *factor = 1.0
                + match (spread, self.scatter == Scatter::Corners) {
                    (Spread::Uniform { half_width } | Spread::Ends { half_width }, true) => {
                        side * half_width
                    }
                    (Spread::Ends { half_width }, false) => {
                        half_width.copysign(random.unit() - 0.5)
                    }
                    (Spread::Normal { sigma }, true) => side * 3.0 * sigma,
                    (Spread::Uniform { half_width }, false) => {
                        half_width * (2.0 * random.unit() - 1.0)
                    }
                    (Spread::Normal { sigma }, false) => sigma * normal(&mut random),
                };
        }
    }

    /// Refuses designs that would change a value that was taken as a number while reading. `settled`
    /// is as [`problem::settled`] gives it.
    fn check_settled(
        &self,
        problem: &Problem,
        settled: &[Option<Span>],
        report: &mut Report,
    ) -> Result<()> {
        const PLACE: &str = "this is decided once, at the nominal values";
        let (circuit, as_read) = (&self.circuit, self.circuit.evaluate(&[]));
        for (at, knob) in self.knobs.iter().enumerate().filter(|(_, knob)| knob.varies()) {
            let Some(span) = settled[knob.quantity.index()] else { continue };
            let name = &circuit.quantities[knob.quantity].name;
            let first = self.values(0..self.designs.min(MOST_TRIED));
            for design in
                first.chunks(self.knobs.len()).chain(self.extremes().iter().map(Vec::as_slice))
            {
                let all = self.knobs.iter().map(|knob| knob.quantity).zip(design.iter().copied());
                let values = circuit.evaluate(&all.collect::<Vec<_>>());
                let has_changed = |one: &&Settled| {
                    values[one.value.index()] != as_read[one.value.index()]
                        && !problem::reaching(circuit, [one.value], &[knob.quantity]).is_empty()
                };
                if let Some(changed) = problem::settled_values(problem).find(has_changed) {
                    return Err(Diagnostic::error(format!("`{name}` cannot vary within one run"))
                        .at(changed.span, PLACE)
                        .help(format!(
                            "run once for each value, as with `--set {name}={:e}`",
                            design[at]
                        ))
                        .help("for a temperature, vary `temp` or use `--temps`"));
                }
            }
            if self.designs > MOST_TRIED {
                let message = format!("the results may leave out a part of the effect of `{name}`");
                report.remark(Diagnostic::warning(message).at(span, PLACE));
            }
        }
        Ok(())
    }

    fn warn_of_idle_knobs(&self, settled: &[Option<Span>], report: &mut Report) {
        let mut is_stepped = vec![false; self.circuit.quantities.len()];
        self.knobs
            .iter()
            .for_each(|knob| is_stepped[knob.quantity.index()] = !knob.steps.is_empty());
        // A value that only a frozen bias keeps from the output gets a warning of its own.
        let used = problem::in_use(&Circuit { follows: true, ..self.circuit.clone() }, &is_stepped);
        let idle = self.knobs.iter().filter(|knob| knob.varies() && !used[knob.quantity.index()]);
        let idle = idle.filter(|knob| settled[knob.quantity.index()].is_none());
        let names: Vec<_> = idle.map(|knob| &self.circuit.quantities[knob.quantity].name).collect();
        if !names.is_empty() {
            report.remark(Diagnostic::warning(format!(
                "varying {} has no effect on the output",
                list(names)
            )));
        }
    }
}

impl Knob {
    fn varies(&self) -> bool {
        !self.steps.is_empty() || self.spread.is_some()
    }

    fn middle(&self) -> Option<f64> {
        self.steps.get(self.steps.len() / 2).copied()
    }
}

fn knob(knobs: &mut Vec<Knob>, quantity: QuantityId) -> &mut Knob {
    let at = knobs.iter().position(|knob| knob.quantity == quantity).unwrap_or_else(|| {
        knobs.push(Knob { quantity, steps: Vec::new(), spread: None });
        knobs.len() - 1
    });
    &mut knobs[at]
}

/// The netlist's `.step` lines, and then the user's axes, which replace those of the same name.
fn stepped(circuit: &Circuit, variation: &Variation) -> Result<Vec<Knob>> {
    let pinned: Vec<_> = variation
        .pinned
        .iter()
        .filter_map(|name| problem::matching(circuit, name).ok())
        .flatten()
        .collect();
    let mut knobs = Vec::new();
    for step in circuit
        .steps
        .iter()
        .filter(|step| variation.takes_steps && !pinned.contains(&step.quantity.index()))
    {
        knob(&mut knobs, step.quantity).steps = step.values.clone();
    }
    let mut seen = Vec::new();
    for Axis { name, values } in variation.axes {
        let found = problem::matching(circuit, name)?;
        let &[only] = &found[..] else {
            let names = list(found.iter().map(|&index| &circuit.quantities[index].name));
            return Err(Diagnostic::error(format!(
                "a grid is for one value, but `{name}` is {names}"
            ))
            .help("name one of them, or tie them to one `.param`"));
        };
        if seen.contains(&only) {
            return Err(Diagnostic::error(format!("`{name}` has two grids"))
                .help("give all its values in one list"));
        }
        seen.push(only);
        knob(&mut knobs, QuantityId::new(only)).steps = values.clone();
    }
    Ok(knobs)
}

/// Of the netlist's tolerance for a quantity and the user's, the last one holds.
fn add_spreads(circuit: &Circuit, tolerances: &[Tolerance], knobs: &mut Vec<Knob>) -> Result<()> {
    let mut spreads: Vec<_> = circuit.quantities.iter().map(|quantity| quantity.spread).collect();
    for Tolerance { pattern, spread } in tolerances {
        for pattern in pattern.split(',') {
            let mut found = problem::matching(circuit, pattern.trim())?;
            // `R*` means the resistors. With the parameter `rload` too, one would scatter twice.
            let is_part = |&index: &usize| {
                !circuit.quantities[index].is_param || {
                    let name = &circuit.quantities[index].name;
                    circuit.elements.iter().any(|element| element.name.eq_ignore_ascii_case(name))
                }
            };
            if found.iter().any(is_part) {
                found.retain(is_part);
            }
            found.into_iter().for_each(|index| spreads[index] = *spread);
        }
    }
    for (index, spread) in spreads.into_iter().enumerate().filter(|(_, spread)| spread.is_some()) {
        knob(knobs, QuantityId::new(index)).spread = spread;
    }
    Ok(())
}

/// The expressions that use a knob, unless no knob's own definition is among them.
fn dependent(circuit: &Circuit, knobs: &[Knob]) -> Vec<ExprId> {
    let mut varies = vec![false; circuit.quantities.len()];
    knobs.iter().for_each(|knob| varies[knob.quantity.index()] = knob.varies());
    let follows = |moves: &[bool], id: QuantityId| {
        circuit.quantities[id].definition.is_some_and(|e| moves[e.index()])
    };
    let mut moves = Vec::new();
    for &expr in &circuit.exprs {
        moves.push(match expr {
            Expr::Quantity(id) => varies[id.index()] || follows(&moves, id),
            _ => expr.operands().any(|operand| moves[operand.index()]),
        });
    }
    let is_needed = knobs.iter().any(|knob| follows(&moves, knob.quantity));
    (0..moves.len()).filter(|&index| is_needed && moves[index]).map(ExprId::new).collect()
}

/// Marsaglia's polar method, with a logarithm that gives the same bits on every machine.
fn normal(random: &mut Random) -> f64 {
    loop {
        let [x, y] = [(); 2].map(|()| 2.0 * random.unit() - 1.0);
        let square = x * x + y * y;
        if square < 1.0 && square > 0.0 {
            return x * (-2.0 * math::ln(square) / square).sqrt();
        }
    }
}
