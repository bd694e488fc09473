//! Has ngspice measure a device at many voltages and sizes.
//!
//! A deck holds several instances, and steps the voltages of all at once. One sweep of three
//! frequencies gives a whole admittance matrix: the gate, the drain and the bulk are driven by 1, −f²
//! and f⁴, which are real, so conductances and capacitances stay apart and keep their precision.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use num_complex::Complex64;
use pdd_runtime::rt::math;
use pddc_base::diagnostic::Result;
use pddc_circuit::netlist::FlatNetlist;
use pddc_circuit::netlist::spice::{Models, Writer};

use super::workers::{Turns, on_all_cores};
use crate::measure::noise_names;
use crate::operating::{TIGHT, complaints};
use crate::tables::group::Group;
use crate::tables::quantity::{Measured, NAMES, index};
use crate::terminals::named_branches;
use crate::{Plots, Progress, Simulator};

/// More instances would slow ngspice's search for names, and more steps would idle a core.
const INSTANCES: usize = 24;
const STEPS: usize = 400;

/// For the gate, the drain and the bulk in turn: the weights of the currents at 1, 2 and 3 Hz.
const UNMIXING: [[f64; 3]; 3] =
    [[1.5, -0.6, 0.1], [13.0 / 24.0, -2.0 / 3.0, 0.125], [1.0 / 24.0, -1.0 / 15.0, 0.025]];

#[derive(Clone, Copy)]
pub struct Sampler<'a> {
    pub flat: &'a FlatNetlist,
    pub simulator: &'a dyn Simulator,
    pub has_noise: bool,
    pub progress: Progress<'a>,
    pub turns: &'a Turns,
}

/// Voltages are those of the drain, the gate and the bulk over the source, as for an n-type device.
#[derive(Clone, Debug)]
pub struct Site {
    pub volts: [f64; 3],
    pub geometry: Vec<f64>,
}

impl Sampler<'_> {
    /// Samples for several tables at once, since a small one leaves cores idle. The one that began
    /// last shows its progress.
    pub fn each<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&J, &Sampler) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let begun = AtomicUsize::new(0);
        let results = on_all_cores(jobs, &|_| {}, |job| {
            let own = begun.fetch_add(1, Relaxed) + 1;
            let progress = |task: &str, share| {
                if begun.load(Relaxed) == own {
                    (self.progress)(task, share);
                }
            };
            work(job, &Sampler { progress: &progress, ..*self })
        });
        results.into_iter().collect()
    }

    /// By site and then by step, where each step's voltages are added to the site's.
    pub fn measure(
        &self,
        group: &Group,
        sites: &[Site],
        steps: &[[f64; 3]],
    ) -> Result<Vec<Vec<Measured>>> {
        let at_once = sites.len().div_ceil(sites.len().div_ceil(INSTANCES).max(1)).max(1);
        let jobs: Vec<_> = sites
            .chunks(at_once)
            .flat_map(|sites| steps.chunks(STEPS).map(move |steps| (sites, steps)))
            .collect();
        let path = &self.flat.circuit.instances[self.flat.devices[group.members[0]].instance].path;
        let progress = |share| (self.progress)(&format!("tabulating {path}"), share);
        let parts =
            on_all_cores(&jobs, &progress, |&(sites, steps)| Ok(self.run(group, sites, steps)?.0));
        let parts = parts.into_iter().collect::<Result<Vec<_>>>()?;
        let join = |parts: &[Vec<Vec<Measured>>]| {
            let row = |site: usize| parts.iter().flat_map(|part| &part[site]).copied().collect();
            (0..parts[0].len()).map(row).collect::<Vec<_>>()
        };
        Ok(parts.chunks(steps.len().div_ceil(STEPS)).flat_map(join).collect())
    }

    /// The power of 1/f in the device's flicker noise.
    pub fn flicker_exponent(&self, group: &Group, site: &Site) -> Result<f64> {
        Ok(self.run(group, std::slice::from_ref(site), &[[0.0; 3]])?.1)
    }

    fn run(
        &self,
        group: &Group,
        sites: &[Site],
        steps: &[[f64; 3]],
    ) -> Result<(Vec<Vec<Measured>>, f64)> {
        let (deck, names) = self.deck(group, sites, steps)?;
        let run = self.turns.take(|| self.simulator.run(&deck))?;
        let read = |(at, name): (usize, &String)| {
            Instance { plots: &run.plots, group, at, name }.read(steps.len(), self.has_noise)
        };
        let all =
            names.iter().enumerate().map(read).collect::<Option<Vec<_>>>().ok_or_else(|| {
                let said = complaints(&Writer::new(self.flat), &run.log);
                group
                    .fault(&self.flat.circuit, "cannot be tabulated over its ranges")
                    .help(format!("ngspice said:\n{said}"))
            })?;
        let first = Instance { plots: &run.plots, group, at: 0, name: &names[0] };
        let flicker = first.noise("1overf");
        let exponent = flicker
            .map(|noise| 2.0 * math::ln(noise[0].re / noise[1].re) / std::f64::consts::LN_10);
        Ok((all, exponent.filter(|exponent| exponent.is_finite()).unwrap_or(1.0)))
    }

    /// Also gives the name of each instance.
    fn deck(
        &self,
        group: &Group,
        sites: &[Site],
        steps: &[[f64; 3]],
    ) -> Result<(String, Vec<String>)> {
        let (sign, henries) = (if group.is_p_type { -1.0 } else { 1.0 }, 1.0 / TAU);
        let mut deck = String::from("tables\nvu u0 0 dc 0 ac 1\ngnoise noise 0 noise 0 1\n");
        for stage in 1..=4 {
            _ = writeln!(
                deck,
                "gu{stage} 0 u{stage} u{} 0 1\nlu{stage} u{stage} 0 {henries:e}",
                stage - 1
            );
        }
        for (pin, drive) in [("d", 2), ("g", 0), ("b", 4)] {
            _ = writeln!(deck, "v{pin} o{pin} 0 0\ne{pin} {pin} o{pin} u{drive} 0 1");
        }
        let (mut models, mut names, mut saved) =
            (Models::default(), Vec::new(), String::from("save v(noise) onoise_spectrum\n"));
        for (at, Site { volts: [vds, vgs, vbs], geometry }) in sites.iter().enumerate() {
            let pins = [("d", "d", vds), ("g", "g", vgs), ("s", "0", &0.0), ("b", "b", vbs)];
            let pins = &pins[..group.modelled().family.series().len()];
            saved += "save";
            for (pin, common, volts) in pins {
                _ = writeln!(deck, "v{pin}{at} {pin}{at} {common} {:e}", sign * *volts);
                saved.extend((*pin != "d").then(|| format!(" i(v{pin}{at})")));
            }
            let nodes: Vec<_> = pins.iter().map(|(pin, ..)| format!("{pin}{at}")).collect();
            let name = group.write(
                self.flat,
                geometry,
                &format!("x{at}"),
                &nodes,
                &mut deck,
                &mut models,
            )?;
            saved.extend(reported(group, self.flat).iter().map(|key| format!(" @{name}[{key}]")));
            if self.has_noise {
                _ = writeln!(deck, "f{at} 0 noise vs{at} 1");
                saved.extend(
                    ["", "1overf"]
                        .into_iter()
                        .flat_map(|source| noise_names(&name, source))
                        .map(|name| format!(" {name}")),
                );
            }
            saved += "\n";
            names.push(name);
        }
        models.write(&mut deck);
        _ = writeln!(
            deck,
            "{}{TIGHT} noinit\n.control\nset appendwrite\nset num_threads=1\n{saved}",
            Writer::new(self.flat).options()
        );
        let mut before = [0.0; 3];
        for step in steps {
            for (pin, (volts, _)) in ["d", "g", "b"]
                .iter()
                .zip(step.iter().zip(before))
                .filter(|(_, (new, old))| *new != old)
            {
                _ = writeln!(deck, "alter v{pin} dc={:e}", sign * volts);
            }
            before = *step;
            deck += "ac lin 3 1 3\nwrite out.raw\nsetplot previous\nwrite out.raw\n";
            deck += if self.has_noise {
                "noise v(noise) vu dec 1 1 10 1\nsetplot previous\nwrite out.raw\n"
            } else {
                ""
            };
            deck += "destroy all\n";
        }
        Ok((deck + "quit\n.endc\n.end\n", names))
    }
}

/// What ngspice calls the model's threshold and saturation voltage, if it has them.
fn reported(group: &Group, flat: &FlatNetlist) -> &'static [&'static str] {
    let Ok(model) = &group.modelled().model else { return &[] };
    match model.get(&["level"]).map_or(1, |level| flat.circuit.evaluate(&[])[level.index()] as u32)
    {
        _ if !model.kind.ends_with("mos") || model.kind == "vdmos" => &[],
        1..=3 | 6 | 9 => &["von", "vdsat"],
        7 | 8 | 14 | 49 | 54 => &["vth", "vdsat"],
        _ => &[],
    }
}

/// One instance's part of the results.
struct Instance<'a> {
    plots: &'a Plots,
    group: &'a Group,
    at: usize,
    name: &'a str,
}

impl Instance<'_> {
    fn noise(&self, source: &str) -> Option<&[Complex64]> {
        noise_names(self.name, source).iter().find_map(|name| self.plots.vector("noise", name))
    }

    /// `None` unless every step has a finite result.
    fn read(&self, steps: usize, has_noise: bool) -> Option<Vec<Measured>> {
        let (family, sign) =
            (self.group.modelled().family, if self.group.is_p_type { -1.0 } else { 1.0 });
        let (pins, none) = (family.series().len(), vec![Complex64::ZERO; 3 * steps]);
        let currents = |plot: &str, length: usize| {
            let of = |pin: &str| {
                self.plots
                    .vector(plot, &format!("i(v{pin}{})", self.at))
                    .filter(|found| found.len() == length)
            };
            Some([of("g")?, of("s")?, if pins > 3 { of("b")? } else { &none }])
        };
        let (direct, driven) = (currents("op", steps)?, currents("ac", 3 * steps)?);
        let reported = |key: &str| {
            self.plots
                .vector("op", &format!("@{}[{key}]", self.name))
                .filter(|found| found.len() == steps)
        };
        let (threshold, saturation) = (
            reported("vth").map(|vth| (vth, 1.0)).or(reported("von").map(|von| (von, sign))),
            reported("vdsat"),
        );
        let noise = |source| self.noise(source).filter(|found| found.len() == 2 * steps);
        let noise = if has_noise { Some((noise("")?, noise("1overf")?)) } else { None };

        let step = |step: usize| {
            let mut measured = [0.0; NAMES.len()];
            let [gate, source, bulk] = direct.map(|through| -sign * through[step].re);
            measured[..3].copy_from_slice(&[-source - gate, gate, bulk]);
            measured[index("vth")] = threshold.map_or(0.0, |(volts, sign)| sign * volts[step].re);
            measured[index("vdsat")] = saturation.map_or(0.0, |volts| volts[step].re.abs());
            if let Some((total, flicker)) = noise {
                let power = |volts: &[Complex64], at: usize| volts[2 * step + at].norm_sqr();
                measured[index("id#noise")] = (power(total, 1) - power(flicker, 1)).max(0.0);
                measured[index("flicker#noise")] = power(flicker, 0);
            }
            // The drain's row and the source's column follow from Kirchhoff's laws.
            let [gate, source, bulk] = driven.map(|through| {
                let at = |hz: usize| {
                    Complex64::new(
                        -through[3 * step + hz].re,
                        -through[3 * step + hz].im / (TAU * (hz + 1) as f64),
                    )
                };
                let [gate, drain, bulk] = UNMIXING
                    .map(|weights| (0..3).map(|hz| weights[hz] * at(hz)).sum::<Complex64>());
                let bulk = if pins > 3 { bulk } else { Complex64::ZERO };
                [drain, gate, -drain - gate - bulk, bulk]
            });
            let drain = std::array::from_fn(|column| -gate[column] - source[column] - bulk[column]);
            let matrix = [drain, gate, source, bulk]
                .iter()
                .take(pins)
                .map(|row| row[..pins].to_vec())
                .collect();
            named_branches(family, &matrix)
                .into_iter()
                .for_each(|(name, value)| measured[index(name)] = value);
            measured.iter().all(|value| value.is_finite()).then_some(measured)
        };
        (0..steps).map(step).collect()
    }
}
