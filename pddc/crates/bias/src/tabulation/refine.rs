//! Makes a netlist's tables, and refines them until its response agrees with ngspice's.

use std::fmt::Write;
use std::sync::Arc;

use num_complex::Complex64;
use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_base::random::Random;
use pddc_circuit::netlist::FlatNetlist;
use pddc_circuit::netlist::spice::Writer;
use pddc_circuit::problem::Problem;
use pddc_circuit::system::Deviation;
use pddc_circuit::{Circuit, QuantityId};

use super::extremes::extreme_designs;
use super::probe::{Probing, Visit};
use super::sampler::Sampler;
use super::sites::{offsets, tabled_sites};
use super::workers::{Turns, on_all_cores};
use crate::biased::Biased;
use crate::comparison::responses;
use crate::equations::Slack;
use crate::following::{Following, draw};
use crate::solve::Solver;
use crate::tables::group::{Group, groups};
use crate::tables::store::VERSION;
use crate::tables::{Accuracy, Filled, Table, Tables};
use crate::{Progress, Simulator, operating};

/// For each symbol, and at most: the designs at the corners of the ranges and within them, which show
/// the voltages that are reached, and other designs at which the response is checked.
const CORNERS: [usize; 2] = [4, 40];
const INSIDE: [usize; 2] = [14, 120];
const CHECKED: [usize; 2] = [8, 32];
/// The first tables give a transconductance this share of the tolerance, and each round a third of that.
const FIRST_SHARE: f64 = 0.15;
const MOST_ROUNDS: usize = 3;
/// A table is made finer if its error is this share of the worst one's.
const BLAMED_SHARE: f64 = 0.2;

pub struct Tabulation<'a> {
    pub biased: &'a Biased,
    pub simulator: &'a dyn Simulator,
    /// The devices with no law, by index.
    pub devices: &'a [usize],
    pub ranges: &'a [(QuantityId, [f64; 2])],
    pub slack: &'a [Slack],
    pub has_noise: bool,
    pub tolerance: f64,
    /// The frequencies at which the response is checked.
    pub hz: &'a [f64],
    pub pose: &'a (dyn Fn(Circuit) -> Result<Problem> + Sync),
    pub progress: Progress<'a>,
}

/// A design, as ngspice solves it.
struct Solved {
    design: Vec<f64>,
    /// By node.
    voltages: Vec<f64>,
}

impl Tabulation<'_> {
    /// `follow` gives the problem that some tables lead to.
    pub fn run(&self, follow: &dyn Fn(&Tables) -> Result<Following>) -> Result<Following> {
        let mut flat = self.biased.flat.clone();
        let groups = groups(&mut flat, self.devices, self.ranges)?;
        let ranges: Vec<_> = self.ranges.iter().map(|&(_, range)| range).collect();
        let random = &mut Random::new(6);
        let designs = [(CORNERS, true), (INSIDE, false), (CHECKED, false)].map(
            |([each, most], is_corner)| {
                (0..most.min(each * ranges.len()))
                    .map(|_| draw(&ranges, is_corner, random))
                    .collect::<Vec<_>>()
            },
        );
        let key = self.key(&flat, &groups, &designs[1])?;
        let filled = match self.simulator.recall(&key).and_then(|bytes| Filled::from_bytes(&bytes))
        {
            Some(filled) => filled,
            None => {
                let filled = self.fill(&flat, &groups, &designs, follow)?;
                self.simulator.keep(&key, &filled.to_bytes());
                filled
            }
        };
        follow(&Tables { groups, filled: Arc::new(filled) })
    }

    fn set(&self, design: &[f64]) -> Vec<(QuantityId, f64)> {
        self.ranges.iter().map(|&(symbol, _)| symbol).zip(design.iter().copied()).collect()
    }

    /// All that the tables depend on, but for the simulator itself.
    fn key(&self, flat: &FlatNetlist, groups: &[Group], designs: &[Vec<f64>]) -> Result<String> {
        let Self { ranges, has_noise, tolerance, hz, .. } = self;
        let Problem { sources, inputs, outputs, .. } = (self.pose)(self.biased.frozen()?)?;
        let mut key = format!(
            "{VERSION} {} {ranges:?} {has_noise} {tolerance} {hz:?}\n",
            env!("CARGO_PKG_VERSION")
        );
        _ = writeln!(key, "{sources:?} {inputs:?} {outputs:?} {}", Writer::new(flat).options());
        key += &Writer::new(flat).deck(&[])?;
        for group in groups {
            key += &group.likeness(flat)?;
        }
        // A few designs show how the values depend on the symbols.
        for moved in designs
            .iter()
            .take(8)
            .filter_map(|design| self.biased.flat.with_values(&self.set(design)).ok())
        {
            key += &Writer::new(&moved).deck(&[]).unwrap_or_default();
        }
        Ok(key)
    }

    fn solve(&self, design: &[f64]) -> Option<Solved> {
        let flat = self.biased.flat.with_values(&self.set(design)).ok()?;
        let point = operating::solve(&Writer::new(&flat), &[], self.slack, self.simulator).ok()?;
        let voltages = point.voltages(&flat);
        Some(Solved { design: design.into(), voltages })
    }

    /// Also gives the response of the design's own linearisation.
    fn respond(&self, design: &[f64]) -> Option<(Solved, Vec<Complex64>)> {
        let biased = self.biased.at(&self.set(design), &mut Report::default()).ok()?;
        let problem = (self.pose)(biased.frozen().ok()?).ok()?;
        Some((
            Solved { design: design.into(), voltages: biased.point?.voltages },
            responses(&problem, &[], self.hz),
        ))
    }

    /// `corners`, and the extremes that the designs `inside` point to.
    fn with_extremes(
        &self,
        corners: &[Vec<f64>],
        flat: &FlatNetlist,
        groups: &[Group],
        inside: &[Solved],
    ) -> Vec<Vec<f64>> {
        let ranges: Vec<_> = self.ranges.iter().map(|&(_, range)| range).collect();
        let designs: Vec<_> = inside.iter().map(|solved| &solved.design[..]).collect();
        let of_group = |group| {
            let volts = |Solved { design, voltages }: &Solved| {
                let sites = tabled_sites(flat, group, &self.set(design), voltages);
                sites.iter().map(|site| site.volts).collect()
            };
            extreme_designs(&ranges, &designs, &inside.iter().map(volts).collect::<Vec<_>>())
        };
        let mut all = Vec::new();
        for corner in corners.iter().cloned().chain(groups.iter().flat_map(of_group)) {
            if !all.contains(&corner) {
                all.push(corner);
            }
        }
        all
    }

    fn fill(
        &self,
        flat: &FlatNetlist,
        groups: &[Group],
        [corners, inside, wanted]: &[Vec<Vec<f64>>; 3],
        follow: &dyn Fn(&Tables) -> Result<Following>,
    ) -> Result<Filled> {
        let progress = |share| (self.progress)("solving designs in ngspice", share);
        let solve = |designs: &[Vec<f64>]| -> Vec<_> {
            on_all_cores(designs, &progress, |design| self.solve(design))
                .into_iter()
                .flatten()
                .collect()
        };
        let inside = solve(inside);
        let corners = solve(&self.with_extremes(corners, flat, groups, &inside));
        let checked: Vec<_> = on_all_cores(wanted, &progress, |design| self.respond(design))
            .into_iter()
            .flatten()
            .collect();
        if 2 * checked.len() < wanted.len() {
            return Err(Diagnostic::error(
                "ngspice finds no operating point for most designs within the ranges",
            )
            .help("narrow the `--range`"));
        }

        let sampler = Sampler {
            flat,
            simulator: self.simulator,
            has_noise: self.has_noise,
            progress: self.progress,
            turns: &Turns::default(),
        };
        let nominal = self.biased.point.as_ref().map_or(&[][..], |point| &point.voltages);
        let probed = sampler.each(&Vec::from_iter(groups), |&group, sampler| {
            let tabled = |set: &[_], voltages: &[f64]| tabled_sites(flat, group, set, voltages);
            let own = tabled(&[], nominal);
            let mut visits: Vec<_> =
                own.iter().map(|site| Visit { site: site.clone(), is_corner: false }).collect();
            for (solved, is_corner) in [(&corners, true), (&inside, false)] {
                let sites =
                    solved.iter().flat_map(|own| tabled(&self.set(&own.design), &own.voltages));
                visits.extend(sites.map(|site| Visit { site, is_corner }));
            }
            let probing = Probing::new(group, visits, FIRST_SHARE * self.tolerance, sampler)?;
            let flicker_exponent =
                if self.has_noise { sampler.flicker_exponent(group, &own[0])? } else { 1.0 };
            let anchor = (sampler.measure(group, &own, &[[0.0; 3]])?.concat(), own);
            Ok((probing, anchor, flicker_exponent))
        })?;
        let (probings, anchors, flicker_exponents): (Vec<_>, Vec<_>, Vec<_>) =
            probed.into_iter().collect();

        let (mut best, mut shares) = (None::<Filled>, vec![FIRST_SHARE; groups.len()]);
        let (mut tables, mut coarse) =
            (vec![Table::default(); groups.len()], Vec::from_iter(0..groups.len()));
        for _ in 0..MOST_ROUNDS {
            let finer = sampler.each(&coarse, |&at, sampler| {
                probings[at].fill(shares[at] * self.tolerance, sampler)
            })?;
            for (&at, table) in coarse.iter().zip(finer) {
                tables[at] = table;
                shares[at] /= 3.0;
            }
            let anchored = groups.iter().zip(&tables).zip(&anchors);
            let offsets = anchored
                .map(|((group, table), (measured, sites))| offsets(group, table, measured, sites))
                .collect();
            let filled = Filled {
                tables: tables.clone(),
                offsets,
                flicker_exponents: flicker_exponents.clone(),
                accuracy: Accuracy::default(),
            };
            let (accuracy, failed) = self.check(
                &follow(&Tables { groups: groups.into(), filled: Arc::new(filled.clone()) })?,
                &checked,
            );
            // What finer tables do not mend lies in the model's form, such as a delay in its channel.
            let beats = |share: f64| {
                best.as_ref().is_none_or(|best| accuracy.worst < share * best.accuracy.worst)
            };
            let has_gained = beats(0.8);
            if beats(1.0) {
                best = Some(Filled { accuracy, ..filled.clone() });
            }
            if accuracy.worst <= self.tolerance || !has_gained {
                break;
            }
            coarse = self.blame(groups, &filled, &failed, &sampler)?;
        }
        Ok(best.unwrap_or_default())
    }

    /// The groups whose tables are furthest from ngspice at some designs.
    fn blame(
        &self,
        groups: &[Group],
        filled: &Filled,
        designs: &[&Solved],
        sampler: &Sampler,
    ) -> Result<Vec<usize>> {
        let error = |((group, table), nominal): ((_, &Table), &Vec<Vec<f64>>)| {
            let own = |solved: &&Solved| {
                tabled_sites(sampler.flat, group, &self.set(&solved.design), &solved.voltages)
            };
            let sites: Vec<_> = designs.iter().flat_map(own).collect();
            let found = offsets(
                group,
                table,
                &sampler.measure(group, &sites, &[[0.0; 3]])?.concat(),
                &sites,
            );
            let pairs = found.iter().flatten().zip(nominal.iter().flatten().cycle());
            let each = pairs.zip(table.scales.iter().cycle());
            Ok(each
                .map(|((found, nominal), scale)| (found - nominal).abs() / scale.leeway())
                .fold(0.0, f64::max))
        };
        let errors = groups
            .iter()
            .zip(&filled.tables)
            .zip(&filled.offsets)
            .map(error)
            .collect::<Result<Vec<_>>>()?;
        let worst = errors.iter().copied().fold(0.0, f64::max);
        Ok((0..groups.len()).filter(|&at| errors[at] >= BLAMED_SHARE * worst).collect())
    }

    /// Also gives the designs that miss the tolerance.
    fn check<'a>(
        &self,
        following: &Following,
        checked: &'a [(Solved, Vec<Complex64>)],
    ) -> (Accuracy, Vec<&'a Solved>) {
        let solver = Solver::new(&following.equations);
        let error = |(Solved { design, voltages }, expected): &(Solved, Vec<Complex64>)| {
            let inputs = following.inputs(design, &solver.polish(design, voltages).ok()?);
            Some(Deviation::of_sweep(
                &responses(&following.problem, &inputs, self.hz),
                expected,
                expected.len() / self.hz.len(),
            ))
        };
        let errors =
            on_all_cores(checked, &|share| (self.progress)("checking the tables", share), error);
        let (lost, worst) = (
            errors.iter().filter(|error| error.is_none()).count(),
            errors.iter().flatten().fold(0.0, |a, &b| b.max(a)),
        );
        let each = checked.iter().zip(&errors);
        let failed =
            each.filter(|(_, error)| **error > Some(self.tolerance)).map(|((solved, _), _)| solved);
        (
            Accuracy { designs: checked.len(), lost, worst, tolerance: self.tolerance },
            failed.collect(),
        )
    }
}
