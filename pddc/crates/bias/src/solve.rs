//! Solves the DC equations by Newton's method, with pivoting and in extended precision.
//!
//! It finds the nominal operating point, and is the reference for a kernel's own solver, with
//! which it shares only the laws.

use pdd_runtime::rt::math;
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_circuit::NodeId;
use pddc_circuit::system::{Lu, minimum_degree};
use pddc_ir::Evaluation;

use crate::equations::{Control, Equations, Limit, MOST_SLACK, Openness, Unknown, node, signed};
use crate::limiting::{Stride, limited};

/// A step that moves no control by more than this, for its size, is the last.
const CONVERGED: f64 = 1e-10;
/// So is one that is no shorter than the one before, if it is below this: it is rounding.
const STALLED: f64 = 1e-7;
/// The steps from a guess, and from a neighbouring solution.
const MOST_STEPS: [usize; 2] = [150, 30];
/// The solutions that are tried along a path.
const MOST_STAGES: usize = 300;
/// The conductance with which `.nodeset` holds a node.
const HOLD_SIEMENS: f64 = 1e6;

/// Two solutions differ if a control does by this share of its size.
const APART: f64 = 1e-3;
/// This many thermal voltages past its knee a junction carries gigamperes, and every other current
/// at its nodes is lost in their rounding. A search that ends there has failed.
const MOST_PAST_KNEE: f64 = 25.0;

#[derive(Clone, Copy)]
enum Way {
    Direct,
    Shunts,
    Supplies,
}

pub struct Solver<'a> {
    equations: &'a Equations,
    order: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Diverges,
    /// The equations hold only because of how they were closed.
    Strained(Openness),
}

#[derive(Clone)]
struct Iterate {
    unknowns: Vec<f64>,
    /// Where the laws were last linearised.
    controls: Vec<f64>,
}

/// The equations, made easier.
#[derive(Clone, Copy)]
struct Easing<'a> {
    symbols: &'a [f64],
    /// From every node to ground.
    shunt: f64,
    /// The factor on every source.
    supply: f64,
    held: &'a [(NodeId, f64)],
    /// Whether a control that swings to and fro is held to ever shorter steps.
    is_damped: bool,
}

impl<'a> Easing<'a> {
    fn none(symbols: &'a [f64]) -> Self {
        Self { symbols, shunt: 0.0, supply: 1.0, held: &[], is_damped: false }
    }
}

impl<'a> Solver<'a> {
    pub fn new(equations: &'a Equations) -> Self {
        let entries = equations.flows.iter().flat_map(|flow| {
            let columns =
                flow.slopes.iter().flat_map(|&(at, _)| signed(equations.controls[at].across));
            columns.flat_map(|(column, _)| signed(flow.rows).map(move |(row, _)| (row, column)))
        });
        Self { equations, order: minimum_degree(equations.unknowns.len(), entries) }
    }

    /// With no guess but the `nodesets`: directly, by stepping gmin, and by stepping the sources.
    pub fn find(&self, symbols: &[f64], nodesets: &[(NodeId, f64)]) -> Result<Vec<f64>, Failure> {
        let hints = [nodesets, &[]].into_iter().take(1 + usize::from(!nodesets.is_empty()));
        let mut easings = hints.flat_map(|held| {
            [false, true].map(|is_damped| Easing { held, is_damped, ..Easing::none(symbols) })
        });
        let ways = [Way::Direct, Way::Shunts, Way::Supplies];
        self.accept(
            symbols,
            easings.find_map(|easing| ways.into_iter().find_map(|way| self.search(way, easing))),
        )
    }

    /// Another solution than `known`, if stepping gmin leads to one.
    pub fn find_other(&self, symbols: &[f64], known: &[f64]) -> Option<Vec<f64>> {
        let other = self.accept(symbols, self.search(Way::Shunts, Easing::none(symbols))).ok()?;
        let mut curved =
            self.equations.controls.iter().filter(|control| control.limit != Limit::Linear);
        curved
            .any(|control| {
                (control.at(&other) - control.at(known)).abs()
                    > APART * (control.at(known).abs() + self.equations.scale(control))
            })
            .then_some(other)
    }

    fn search(&self, way: Way, plain: Easing) -> Option<Iterate> {
        let rest = self.at(vec![0.0; self.equations.unknowns.len()]);
        let values = self.equations.evaluate(plain.symbols, &rest.unknowns);
        let controls = self.equations.controls.iter().map(|control| values.of(control.start));
        let cold = Iterate { controls: controls.collect(), ..rest.clone() };
        let found = match way {
            Way::Direct => self.newton(&cold, plain, MOST_STEPS[0], true)?,
            Way::Shunts => {
                let shunt = |share: f64| {
                    if share < 1.0 { math::pow(10.0, -1.0 - 12.0 * share) } else { 0.0 }
                };
                let first =
                    self.newton(&cold, Easing { shunt: shunt(0.0), ..plain }, MOST_STEPS[0], true)?;
                self.along(first, |from, share| {
                    self.near(from, Easing { shunt: shunt(share), ..plain })
                })?
            }
            Way::Supplies => {
                let first =
                    self.newton(&rest, Easing { supply: 0.0, ..plain }, MOST_STEPS[0], false)?;
                self.along(first, |from, supply| self.near(from, Easing { supply, ..plain }))?
            }
        };
        let found = self.newton(&found, Easing { held: &[], ..plain }, MOST_STEPS[0], false)?;
        let is_absurd = |(control, &volts): (&Control, &f64)| match control.limit {
            Limit::Junction { forward, .. } => {
                volts > values.of(forward.volts) + MOST_PAST_KNEE * values.of(forward.thermal)
            }
            _ => false,
        };
        (!self.equations.controls.iter().zip(&found.controls).any(is_absurd)).then_some(found)
    }

    /// From the voltage of each node, which is close.
    pub fn polish(&self, symbols: &[f64], voltages: &[f64]) -> Result<Vec<f64>, Failure> {
        let settled = self.behind(symbols, voltages).map(|unknowns| self.at(unknowns));
        self.accept(
            symbols,
            settled
                .and_then(|from| self.newton(&from, Easing::none(symbols), MOST_STEPS[0], false)),
        )
    }

    /// The unknowns with each node held at its voltage, which settles those inside the devices.
    pub fn behind(&self, symbols: &[f64], voltages: &[f64]) -> Option<Vec<f64>> {
        let guess = |unknown: &Unknown| {
            if let Unknown::Voltage(at) = unknown { voltages[at.index()] } else { 0.0 }
        };
        let guess = self.equations.unknowns.iter().map(guess).collect();
        let held: Vec<_> = (1..voltages.len()).map(|at| (NodeId::new(at), voltages[at])).collect();
        let values = self.equations.evaluate(symbols, &vec![0.0; self.equations.unknowns.len()]);
        let mut start = self.at(guess);
        for (control, volts) in self.equations.controls.iter().zip(&mut start.controls) {
            let is_tabled = matches!(control.limit, Limit::Within { .. });
            *volts = limited(
                control.limit,
                *volts,
                if is_tabled { *volts } else { values.of(control.start) },
                &values,
            );
        }
        let plain = Easing::none(symbols);
        Some(self.newton(&start, Easing { held: &held, ..plain }, MOST_STEPS[0], true)?.unknowns)
    }

    /// Follows the solution `known`, at the symbols `from`, along a straight path to `to`.
    pub fn walk(&self, from: &[f64], known: &[f64], to: &[f64]) -> Result<Vec<f64>, Failure> {
        let found = self.along(self.at(known.into()), |last, share| {
            let between = |(from, to): (&f64, &f64)| to + (1.0 - share) * (from - to);
            let symbols: Vec<_> = from.iter().zip(to).map(between).collect();
            self.near(last, Easing::none(&symbols))
        });
        self.accept(to, found)
    }

    /// One step from `unknowns`, which for symbols near theirs is a prediction to first order.
    pub fn step_from(&self, symbols: &[f64], unknowns: &[f64]) -> Option<Vec<f64>> {
        let Iterate { mut unknowns, controls } = self.at(unknowns.into());
        let values = self.equations.evaluate(symbols, &unknowns);
        self.step(&mut unknowns, &controls, &values, Easing::none(symbols)).map(|_| unknowns)
    }

    fn at(&self, unknowns: Vec<f64>) -> Iterate {
        Iterate {
            controls: self.equations.controls.iter().map(|control| control.at(&unknowns)).collect(),
            unknowns,
        }
    }

    fn accept(&self, symbols: &[f64], found: Option<Iterate>) -> Result<Vec<f64>, Failure> {
        let unknowns = found.ok_or(Failure::Diverges)?.unknowns;
        let values = self.equations.evaluate(symbols, &unknowns);
        match self.equations.slack.iter().find(|slack| values.of(slack.volts).abs() > MOST_SLACK) {
            Some(slack) => Err(Failure::Strained(slack.cause)),
            None => Ok(unknowns),
        }
    }

    /// From the solution at the share 0 of a path to that at 1, in stages as long as will converge.
    fn along(
        &self,
        mut last: Iterate,
        stage: impl Fn(&Iterate, f64) -> Option<Iterate>,
    ) -> Option<Iterate> {
        let (mut done, mut stride) = (0.0, 0.25);
        for _ in 0..MOST_STAGES {
            let share = f64::min(done + stride, 1.0);
            match stage(&last, share) {
                Some(found) if share == 1.0 => return Some(found),
                Some(found) => (last, done, stride) = (found, share, 2.0 * stride),
                None if stride < 1e-6 => break,
                None => stride = 0.25 * (share - done),
            }
        }
        None
    }

    fn near(&self, from: &Iterate, easing: Easing) -> Option<Iterate> {
        self.newton(from, easing, MOST_STEPS[1] << usize::from(easing.is_damped), false)
    }

    /// With `is_cold`, the first step is taken at the controls of `from`, whatever its unknowns.
    fn newton(
        &self,
        from: &Iterate,
        easing: Easing,
        most: usize,
        is_cold: bool,
    ) -> Option<Iterate> {
        let (Iterate { mut unknowns, mut controls }, all) =
            (from.clone(), &self.equations.controls);
        let mut strides = vec![Stride::default(); all.len()];
        let mut before = f64::INFINITY;
        for step in 0..most {
            if step > 0 || !is_cold {
                let linear = all
                    .iter()
                    .zip(&mut controls)
                    .filter(|(control, _)| control.limit == Limit::Linear);
                linear.for_each(|(control, at)| *at = control.at(&unknowns));
            }
            let values = self.equations.evaluate_at(easing.symbols, &controls);
            let is_whole = self.step(&mut unknowns, &controls, &values, easing)?;

            let distance = |(control, &at): (&Control, &f64)| {
                let moved = control.at(&unknowns);
                (moved - at).abs() / (moved.abs() + self.equations.scale(control))
            };
            let curved =
                all.iter().zip(&controls).filter(|(control, _)| control.limit != Limit::Linear);
            let distance = curved.map(distance).fold(0.0, f64::max);
            if is_whole && (distance < CONVERGED || (before..STALLED).contains(&distance)) {
                return Some(self.at(unknowns));
            }
            before = distance;
            for ((control, at), stride) in all.iter().zip(&mut controls).zip(&mut strides) {
                let next = limited(control.limit, control.at(&unknowns), *at, &values);
                *at = if easing.is_damped { *at + stride.allow(next - *at) } else { next };
            }
        }
        None
    }

    /// Solves the equations as linearised at `controls`. Gives whether every law had a value there.
    fn step(
        &self,
        unknowns: &mut [f64],
        controls: &[f64],
        values: &Evaluation,
        easing: Easing,
    ) -> Option<bool> {
        let real = |value: f64| ExtendedComplex::real(Extended::new(value));
        let (mut columns, mut misfit) =
            (vec![Vec::new(); unknowns.len()], vec![ExtendedComplex::ZERO; unknowns.len()]);
        let mut is_whole = true;
        let mut finite_or = |value: f64, stand_in: f64| {
            is_whole &= value.is_finite();
            if value.is_finite() { value } else { stand_in }
        };
        for flow in &self.equations.flows {
            let mut value = finite_or(values.of(flow.value), 0.0)
                * if flow.slopes.is_empty() { easing.supply } else { 1.0 };
            for &(index, slope) in &flow.slopes {
                // Such as that of 1/x at 0, from where the other equations lead away.
                let (control, slope) =
                    (&self.equations.controls[index], finite_or(values.of(slope), 1e-12));
                value += slope * (control.at(unknowns) - controls[index]);
                for (column, negated) in signed(control.across) {
                    let entry =
                        |(row, again)| (row, real(if negated == again { slope } else { -slope }));
                    columns[column].extend(signed(flow.rows).map(entry));
                }
            }
            signed(flow.rows).for_each(|(row, negated)| {
                misfit[row] += real(if negated { -value } else { value })
            });
        }
        let nodes = (0..unknowns.len())
            .filter(|&at| easing.shunt > 0.0 && self.equations.unknowns[at] != Unknown::Current);
        let held = easing
            .held
            .iter()
            .filter_map(|&(at, volts)| Some((node(at)?, HOLD_SIEMENS, volts * easing.supply)));
        for (at, siemens, volts) in nodes.map(|at| (at, easing.shunt, 0.0)).chain(held) {
            columns[at].push((at, real(siemens)));
            misfit[at] += real(siemens * (unknowns[at] - volts));
        }
        // A channel that is cut off can leave a node with no slope at all, which a trace of a shunt
        // mends. It is not in the misfit, so it does not change the solution.
        let lu = Lu::new(&columns, &self.order).or_else(|| {
            is_whole = false;
            columns.iter_mut().enumerate().for_each(|(at, column)| column.push((at, real(1e-12))));
            Lu::new(&columns, &self.order)
        })?;
        unknowns
            .iter_mut()
            .zip(lu.solve(misfit))
            .for_each(|(unknown, change)| *unknown -= change.re.high);
        unknowns.iter().all(|unknown| unknown.is_finite()).then_some(is_whole)
    }
}
