//! The nominal operating point, as `pddc op` shows it.

use std::cell::RefCell;

use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_circuit::netlist::device::Law;
use pddc_ir::Value;

use crate::assemble::assemble;
use crate::biased::Biased;
use crate::law::tabled;
use crate::model::{Inner, Model, Terminals};
use crate::nominal::{Point, unsolved};
use crate::readings::{Shown, readings, show, shown};
use crate::real::Real;
use crate::small_signal::SmallSignal;
use crate::solve::Solver;
use crate::tables::{Tables, can_be_tabled, quantity};
use crate::tabulation::measure_nominal;
use crate::terminals::named_branches;

impl Biased {
    pub fn operating_point(&self) -> Result<Vec<Shown>> {
        match &self.point {
            Some(point) => Ok([point.shown.clone(), self.lawless(point)?].concat()),
            None if self.has_devices() => {
                Err(Diagnostic::error("`--op none` finds no operating point"))
            }
            None => {
                let equations = assemble(&self.flat, &[], &[], &Tables::default())?.equations;
                let found = Solver::new(&equations).find(&[], &[]);
                Ok(shown(
                    &self.flat,
                    &equations,
                    &found.map_err(|failure| unsolved(&self.flat, failure))?,
                ))
            }
        }
    }

    /// What ngspice shows of the devices that have no law here.
    fn lawless(&self, point: &Point) -> Result<Vec<Shown>> {
        let (flat, ir) = (&self.flat, RefCell::default());
        let fets: Vec<_> =
            point.lawless.iter().copied().filter(|&at| can_be_tabled(&flat.devices[at])).collect();
        let Some(simulator) = self.simulator.as_deref().filter(|_| !point.lawless.is_empty())
        else {
            return Ok(Vec::new());
        };
        let (measured, values) =
            (measure_nominal(flat, &fets, &point.voltages, simulator)?, flat.circuit.evaluate(&[]));
        let number = |value: f64| Real { ir: &ir, value: Value::ZERO }.like(value);
        let mut shown = Vec::new();
        for &at in &point.lawless {
            let (device, mut small) = (&flat.devices[at], SmallSignal::new([], []));
            if let Some((_, [vds, vgs, _], found)) =
                measured.iter().find(|(device, ..)| *device == at)
            {
                let copies = values[device.multiplier.index()];
                let of = |name: &str| {
                    number(
                        found[quantity::index(name)]
                            * if name.starts_with('v') { 1.0 } else { copies },
                    )
                };
                small.readings = tabled::readings(
                    of("ids") - of("ib"),
                    [*vds, *vgs].map(number),
                    ["vth", "vdsat"].map(of),
                    &mut small.region,
                );
                small.values.extend(
                    quantity::NAMES
                        .into_iter()
                        .filter(|name| name.starts_with(['g', 'c']))
                        .map(|name| (name, of(name))),
                );
            } else if let (Model::Terminals(Terminals { inner, .. }), Law::Modelled(own)) =
                (&point.models[at], &device.law)
            {
                let values = match inner {
                    Inner::Admittances(matrix) => named_branches(own.family, matrix),
                    Inner::Branches(values) | Inner::HybridPi { values, .. } => values.clone(),
                };
                small.values.extend(values.into_iter().map(|(name, value)| (name, number(value))));
            }
            let small = small.map(|real| real.value);
            let value = |value| Real { ir: &ir, value }.constant().unwrap_or(f64::NAN);
            shown.extend(show(
                readings(&flat.circuit, device, &small),
                small.region.into_iter().map(|(names, _)| names),
                value,
            ));
        }
        Ok(shown)
    }
}
