//! Samples a device along lines through the places that designs reach, which show where knots are needed.

use pdd_runtime::rt::math;
use pddc_base::diagnostic::Result;

use super::sampler::{Sampler, Site};
use crate::tables::group::Group;
use crate::tables::quantity::{self, Measured, Scale, off_zero};
use crate::tables::spline::{Line, choose_sites};

/// A voltage's axis reaches this share of its span past the usual designs, and this many volts past any.
const MARGIN: [f64; 2] = [0.3, 0.05];
/// The places along a voltage's axis that may become sites.
const CANDIDATES: usize = 129;
/// Likewise along a segment of the geometry that evenly spaced ones do not resolve.
const CROWDED_CANDIDATES: usize = 49;
/// The visits through which each axis is probed.
const PROBES: usize = 24;
/// How much an error counts where only the corners of the ranges lead, and where nothing does.
pub const AT_CORNERS: f64 = 0.15;
pub const ELSEWHERE: f64 = 0.03;

/// Where one design puts one member of a group.
#[derive(Clone)]
pub struct Visit {
    pub site: Site,
    pub is_corner: bool,
}

/// What is learnt of a group once, for all its tables.
pub struct Probing<'a> {
    pub group: &'a Group,
    pub visits: Vec<Visit>,
    pub scales: Vec<Scale>,
    /// For each voltage, and for each segment of each dimension of the geometry.
    pub voltages: Vec<Probed>,
    pub geometry: Vec<Vec<Probed>>,
}

/// Lines along an axis, in units of each quantity's leeway.
pub struct Probed {
    pub candidates: Vec<f64>,
    pub lines: Vec<Line>,
}

impl Probed {
    /// Between `fewest` and `most` of the candidates, which give the lines to this `accuracy`.
    pub fn sites(&self, accuracy: f64, fewest: usize, most: usize) -> Vec<f64> {
        let scaled = |line: &Line| Line {
            values: line.values.iter().map(|value| value / accuracy).collect(),
            weights: line.weights.clone(),
        };
        let lines: Vec<_> = self.lines.iter().map(scaled).collect();
        choose_sites(&self.candidates, &lines, fewest, most)
            .into_iter()
            .map(|at| self.candidates[at])
            .collect()
    }
}

fn evenly([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    (0..count).map(|at| high + (low - high) * (1.0 - at as f64 / (count - 1) as f64)).collect()
}

fn hull(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
        [low.min(value), high.max(value)]
    })
}

/// The coordinates at which a segment's sites are sampled, which at its ends lie just inside.
pub fn inside(sites: &[f64]) -> Vec<f64> {
    let (low, high) = (sites[0], sites[sites.len() - 1]);
    let room = (1e-6 * (high - low)).max(1e-10 * high.abs()).min(0.1 * (high - low));
    sites.iter().map(|site| site.clamp(low + room, high - room)).collect()
}

impl<'a> Probing<'a> {
    /// `accuracy` is that of the first table.
    pub fn new(
        group: &'a Group,
        visits: Vec<Visit>,
        accuracy: f64,
        sampler: &Sampler,
    ) -> Result<Self> {
        let usual = visits.iter().filter(|visit| !visit.is_corner).map(|visit| visit.site.clone());
        let usual: Vec<_> = usual.clone().step_by(usual.count().div_ceil(4 * PROBES)).collect();
        let measured = sampler.measure(group, &usual, &[[0.0; 3]])?;
        let mut scales = quantity::scales(
            &measured
                .iter()
                .zip(&usual)
                .map(|(found, site)| (found[0], site.volts[0]))
                .collect::<Vec<_>>(),
        );
        // These lie between pins that are tied, or are controlled by them.
        scales.retain(|scale| match &scale.name()[1..] {
            "mb" | "mx" | "bs" => group.has_body,
            "gd" => {
                !group.is_diode
                    || scale.name() == "cgd" && group.modelled().family.series().len() == 3
            }
            _ => true,
        });
        let mut probing =
            Self { group, visits, scales, voltages: Vec::new(), geometry: Vec::new() };
        for pin in group.axes([0, 1, 2]) {
            probing.voltages.push(probing.probe_voltage(pin, sampler)?);
        }
        for (axis, dimension) in group.geometry.iter().enumerate() {
            let segments = dimension
                .edges
                .windows(2)
                .map(|ends| probing.probe_segment(axis, [ends[0], ends[1]], accuracy, sampler));
            probing.geometry.push(segments.collect::<Result<_>>()?);
        }
        Ok(probing)
    }

    /// Visits that are spread over the voltages.
    fn probes(&self, count: usize) -> Vec<&Site> {
        let mut rest: Vec<_> = self
            .visits
            .iter()
            .filter(|visit| !visit.is_corner)
            .map(|visit| (&visit.site, f64::INFINITY))
            .collect();
        let mut chosen = Vec::new();
        while let Some(at) = (0..rest.len())
            .rev()
            .max_by(|&a, &b| rest[a].1.total_cmp(&rest[b].1))
            .filter(|_| chosen.len() < count)
        {
            let (new, _) = rest.swap_remove(at);
            for (site, distance) in &mut rest {
                let apart = site
                    .volts
                    .iter()
                    .zip(new.volts)
                    .zip([1.0, 4.0, 1.0])
                    .map(|((a, b), weight)| weight * (a - b).abs());
                *distance = distance.min(apart.sum());
            }
            chosen.push(new);
        }
        chosen
    }

    fn lines(
        &self,
        measured: &[Measured],
        vds: impl Fn(usize) -> f64,
        weights: &[f64],
    ) -> Vec<Line> {
        let line = |scale: &Scale| {
            let values = measured
                .iter()
                .enumerate()
                .map(|(at, found)| scale.tabulated(found, vds(at)) / scale.leeway());
            Line { values: values.collect(), weights: weights.to_vec() }
        };
        self.scales.iter().map(line).collect()
    }

    fn probe_voltage(&self, pin: usize, sampler: &Sampler) -> Result<Probed> {
        let volts = |is_corner: bool| {
            self.visits
                .iter()
                .filter(move |visit| is_corner || !visit.is_corner)
                .map(|visit| visit.site.volts[pin])
        };
        let ([least, most], usual) = (hull(volts(true)), hull(volts(false)));
        let margin = (MARGIN[0] * (usual[1] - usual[0])).max(MARGIN[1]);
        let (low, high) =
            ((usual[0] - margin).min(least - MARGIN[1]), (usual[1] + margin).max(most + MARGIN[1]));
        let moves_drain = pin == 0 || pin == 1 && self.group.is_diode;
        // A channel that no design reverses, and a junction that none opens, are not covered so.
        let low = if moves_drain && least > 1e-3 { low.max(1e-4) } else { low };
        let high = if pin == 2 { high.min(most.max(0.0) + MARGIN[1]) } else { high };
        let candidates: Vec<_> = if pin == 0 {
            // The knee of the channel lies at low voltages.
            let warp = |volts: f64| {
                math::sqrt(volts.abs() + 0.02).copysign(volts) - math::sqrt(0.02).copysign(volts)
            };
            let unwarp = |x: f64| (x * (x.abs() + 2.0 * math::sqrt(0.02))).clamp(low, high);
            evenly([warp(low), warp(high)], CANDIDATES)
                .into_iter()
                .map(unwarp)
                .map(off_zero)
                .collect()
        } else {
            evenly([low, high], if pin == 2 { CANDIDATES / 8 + 1 } else { CANDIDATES })
                .into_iter()
                .map(|volts| if moves_drain { off_zero(volts) } else { volts })
                .collect()
        };
        let mut candidates = candidates;
        candidates.dedup();

        let is_moved = |other: usize| other == pin || other == 0 && moves_drain;
        let site = |site: &Site| Site {
            volts: std::array::from_fn(|at| if is_moved(at) { 0.0 } else { site.volts[at] }),
            ..site.clone()
        };
        let (probes, step) = (self.probes(PROBES), |&volts: &f64| {
            std::array::from_fn(|at| if is_moved(at) { volts } else { 0.0 })
        });
        let sites: Vec<_> = probes.iter().copied().map(site).collect();
        let measured = sampler.measure(
            self.group,
            &sites,
            &candidates.iter().map(step).collect::<Vec<_>>(),
        )?;
        let mut lines = Vec::new();
        for (probe, measured) in probes.iter().zip(&measured) {
            let weight = |&volts: &f64| {
                let within = |[low, high]: [f64; 2]| (low - 0.01..=high + 0.01).contains(&volts);
                let is_near =
                    (volts - probe.volts[pin]).abs() <= 0.2 * (usual[1] - usual[0]) + 0.02;
                if within(usual) && is_near {
                    1.0
                } else if within([least, most]) {
                    AT_CORNERS
                } else {
                    ELSEWHERE
                }
            };
            let vds = |at: usize| if moves_drain { candidates[at] } else { probe.volts[0] };
            lines.extend(self.lines(
                measured,
                vds,
                &candidates.iter().map(weight).collect::<Vec<_>>(),
            ));
        }
        Ok(Probed { candidates, lines })
    }

    fn probe_segment(
        &self,
        axis: usize,
        [low, high]: [f64; 2],
        accuracy: f64,
        sampler: &Sampler,
    ) -> Result<Probed> {
        let is_short = self.group.geometry[axis].is_logarithmic && high - low < 0.75;
        let (count, most) = if is_short { (7, 7) } else { (25, 13) };
        let even = self.probe_sizes(axis, evenly([low, high], count), sampler)?;
        if even.sites(accuracy, 2, most).len() < most {
            return Ok(even);
        }
        // A binned model's parameter may fall to 0 at an edge, where its logarithm is then steep.
        let crowded = |share: f64| share * share * (3.0 - 2.0 * share);
        let place = |share| high + (low - high) * (1.0 - crowded(share));
        self.probe_sizes(
            axis,
            evenly([0.0, 1.0], CROWDED_CANDIDATES).into_iter().map(place).collect(),
            sampler,
        )
    }

    fn probe_sizes(&self, axis: usize, candidates: Vec<f64>, sampler: &Sampler) -> Result<Probed> {
        let probes = self.probes(PROBES / 3);
        let along = |probe: &&Site| {
            let moved = |at: f64| {
                let mut site = (*probe).clone();
                site.geometry[axis] = at;
                site
            };
            inside(&candidates).into_iter().map(moved).collect::<Vec<_>>()
        };
        let measured = sampler
            .measure(self.group, &probes.iter().flat_map(along).collect::<Vec<_>>(), &[[0.0; 3]])?
            .concat();
        let lines = probes.iter().zip(measured.chunks(candidates.len()));
        let lines = lines.flat_map(|(probe, measured)| {
            self.lines(measured, |_| probe.volts[0], &vec![1.0; candidates.len()])
        });
        Ok(Probed { lines: lines.collect(), candidates })
    }
}
