//! Fills one table: chooses its sites, samples their grid, and compresses it.

use pdd_runtime::rt::spline::BLOCK;
use pddc_base::diagnostic::Result;

use super::compress::{Channel, channels, fitted};
use super::cross::{Grid, Sampled};
use super::probe::{AT_CORNERS, ELSEWHERE, Probed, Probing, Visit, inside};
use super::sampler::{Sampler, Site};
use super::workers::on_all_cores;
use crate::tables::Table;
use crate::tables::group::product;
use crate::tables::quantity::{Measured, Scale};
use crate::tables::spline::Spline;

/// For the drain, the gate and the bulk.
const MOST_SITES: [usize; 3] = [40, 36, 8];
/// For one segment of the geometry.
const MOST_SIZES: usize = 17;

impl Probing<'_> {
    /// How much each point of the voltages' grid counts.
    fn weights(&self, sites: &[Vec<f64>]) -> Vec<f64> {
        let mut weights = vec![ELSEWHERE; sites.iter().map(Vec::len).product()];
        for Visit { site, is_corner } in &self.visits {
            let (mut around, mut stride) = (vec![0], 1);
            for (sites, volts) in sites.iter().zip(self.group.axes(site.volts)) {
                let after = sites.partition_point(|&site| site < volts);
                let near = after.saturating_sub(2)..(after + 2).min(sites.len());
                around =
                    near.flat_map(|at| around.iter().map(move |rest| rest + at * stride)).collect();
                stride *= sites.len();
            }
            around.into_iter().for_each(|at| {
                weights[at] = weights[at].max(if *is_corner { AT_CORNERS } else { 1.0 })
            });
        }
        weights
    }

    /// `accuracy` is the relative error that a transconductance may have.
    pub fn fill(&self, accuracy: f64, sampler: &Sampler) -> Result<Table> {
        let limits = self
            .group
            .axes([0, 1, 2])
            .into_iter()
            .map(|pin| (if pin == 2 { 3 } else { 5 }, MOST_SITES[pin]));
        let volts: Vec<_> = self
            .voltages
            .iter()
            .zip(limits)
            .map(|(probed, (fewest, most))| probed.sites(accuracy, fewest, most))
            .collect();
        let segments = |probed: &Vec<Probed>| {
            probed.iter().map(|segment| segment.sites(accuracy, 2, MOST_SIZES)).collect::<Vec<_>>()
        };
        let segments: Vec<_> = self.geometry.iter().map(segments).collect();
        let sizes: Vec<Vec<f64>> = segments
            .iter()
            .map(|segments| segments.iter().flat_map(|sites| inside(sites)).collect())
            .collect();

        let steps: Vec<_> = product(&volts).iter().map(|axes| self.group.volts(axes)).collect();
        let sites: Vec<_> = product(&sizes)
            .into_iter()
            .map(|geometry| Site { volts: [0.0; 3], geometry })
            .collect();
        let allowed: Vec<_> = self.scales.iter().map(|scale| accuracy * scale.leeway()).collect();
        let weights = self.weights(&volts);
        let measure = |rows: &[usize], columns: &[usize]| {
            let steps: Vec<_> = rows.iter().map(|&at| steps[at]).collect();
            let sites: Vec<_> = columns.iter().map(|&at| sites[at].clone()).collect();
            let measured = sampler.measure(self.group, &sites, &steps)?;
            Ok(self.scales.iter().map(|scale| tabulated(scale, &steps, &measured)).collect())
        };
        let grid =
            Grid { weights: &weights, columns: sites.len(), allowed: &allowed, measure: &measure };
        let sampled: Vec<_> = grid.sample()?.into_iter().zip(allowed.iter().copied()).collect();

        let voltages: Vec<_> =
            volts.iter().map(|sites| Spline::new(std::slice::from_ref(sites))).collect();
        let geometry: Vec<_> = segments.iter().map(|segments| Spline::new(segments)).collect();
        let fits = |splines: &[Spline], sites: &[Vec<f64>]| {
            splines.iter().zip(sites).map(|(spline, sites)| spline.fit(sites)).collect::<Vec<_>>()
        };
        let fits = [fits(&voltages, &volts), fits(&geometry, &sizes)];
        let compress = |&(ref sampled, allowed): &(Sampled, f64)| {
            let round = |Channel { by_voltage, by_geometry }| {
                Channel {
                    by_voltage: fitted(by_voltage, &fits[0]),
                    by_geometry: fitted(by_geometry, &fits[1]),
                }
                .rounded(allowed)
            };
            channels(sampled.rows(), &weights, 2.0 * allowed)
                .into_iter()
                .map(round)
                .collect::<Vec<_>>()
        };
        let all = on_all_cores(&sampled, &|_| {}, compress);

        let starts = (0..=all.len()).map(|at| all[..at].iter().map(Vec::len).sum()).collect();
        let all = all.concat();
        let by_voltage = (0..steps.len())
            .flat_map(|row| all.iter().map(move |channel| channel.0[row]))
            .chain([0; BLOCK])
            .collect();
        let by_geometry = (0..sites.len())
            .flat_map(|row| all.iter().map(move |channel| channel.1[row]))
            .chain([0.0; BLOCK])
            .collect();
        Ok(Table {
            voltages,
            geometry,
            scales: self.scales.clone(),
            starts,
            by_voltage,
            by_geometry,
        })
    }
}

/// By step and then by site, from what was `measured` by site and then by step.
fn tabulated(scale: &Scale, steps: &[[f64; 3]], measured: &[Vec<Measured>]) -> Vec<Vec<f64>> {
    let row = |(step, [vds, ..]): (usize, &[f64; 3])| {
        measured.iter().map(|site| scale.tabulated(&site[step], *vds)).collect()
    };
    steps.iter().enumerate().map(row).collect()
}
