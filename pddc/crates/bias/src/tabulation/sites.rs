//! Where a design puts each device in its table, and what is measured there.

use pddc_base::diagnostic::Result;
use pddc_circuit::QuantityId;
use pddc_circuit::netlist::FlatNetlist;

use super::sampler::{Sampler, Site};
use super::workers::Turns;
use crate::Simulator;
use crate::tables::Table;
use crate::tables::group::{Group, groups};
use crate::tables::quantity::{Measured, off_zero};

/// By member and then by quantity: what was `measured` at its site, less what the table has there.
pub fn offsets(
    group: &Group,
    table: &Table,
    measured: &[Measured],
    sites: &[Site],
) -> Vec<Vec<f64>> {
    let member = |(measured, site): (&Measured, &Site)| {
        let found = table.read(&[group.axes(site.volts), site.geometry.clone()].concat());
        let each = table.scales.iter().zip(found.iter().step_by(1 + table.axes()));
        each.map(|(scale, found)| scale.tabulated(measured, site.volts[0]) - found).collect()
    };
    measured.iter().zip(sites).map(member).collect()
}

/// Where each member is, with the symbols `set` and these voltages of the nodes.
fn sites(
    flat: &FlatNetlist,
    group: &Group,
    set: &[(QuantityId, f64)],
    voltages: &[f64],
) -> Vec<Site> {
    let values = flat.circuit.evaluate(set);
    let value = |quantity: QuantityId| {
        let given = set.iter().find(|(symbol, _)| *symbol == quantity).map(|&(_, value)| value);
        given
            .or(flat.circuit.quantities[quantity].definition.map(|expr| values[expr.index()]))
            .unwrap_or(f64::NAN)
    };
    let geometry: Vec<_> =
        group.geometry.iter().map(|own| own.coordinate(value(own.quantity))).collect();
    let site = |&member: &usize| {
        let pins = &flat.circuit.instances[flat.devices[member].instance].pins;
        let over_source = |pin: usize| {
            voltages[pins.get(pin).unwrap_or(&pins[2]).index()] - voltages[pins[2].index()]
        };
        let [vds, vgs, vbs] =
            [0, 1, 3].map(|pin| if group.is_p_type { -over_source(pin) } else { over_source(pin) });
        Site { volts: group.volts(&group.axes([vds, vgs, vbs])), geometry: geometry.clone() }
    };
    group.members.iter().map(site).collect()
}

/// Likewise, as a table has them.
pub fn tabled_sites(
    flat: &FlatNetlist,
    group: &Group,
    set: &[(QuantityId, f64)],
    voltages: &[f64],
) -> Vec<Site> {
    let shifted = |site: Site| {
        let mut axes = group.axes(site.volts);
        axes[0] = off_zero(axes[0]);
        Site { volts: group.volts(&axes), ..site }
    };
    sites(flat, group, set, voltages).into_iter().map(shifted).collect()
}

/// For each of `devices`, in no order: its index, its voltages, and what one copy of it measures there.
pub fn measure_nominal(
    flat: &FlatNetlist,
    devices: &[usize],
    voltages: &[f64],
    simulator: &dyn Simulator,
) -> Result<Vec<(usize, [f64; 3], Measured)>> {
    let mut flat = flat.clone();
    let groups = groups(&mut flat, devices, &[])?;
    let (sampler, mut all) = (
        Sampler {
            flat: &flat,
            simulator,
            has_noise: false,
            progress: &|_, _| {},
            turns: &Turns::default(),
        },
        Vec::new(),
    );
    for group in &groups {
        let sites = sites(&flat, group, &[], voltages);
        let measured = sampler.measure(group, &sites, &[[0.0; 3]])?;
        all.extend(
            group
                .members
                .iter()
                .zip(sites)
                .zip(measured)
                .map(|((&member, site), measured)| (member, site.volts, measured[0])),
        );
    }
    Ok(all)
}
