//! A field-effect transistor whose currents and small-signal values are read from a table.

use pddc_circuit::netlist::device::{Device, Modelled};

use super::channel::REGIONS;
use super::{Linearization, Stamp};
use crate::equations::Limit;
use crate::real::Real;
use crate::tables::Tables;
use crate::tables::quantity::{BEND_VOLTS, index};

/// The most that one step moves the drain, the gate and the bulk, as shares of their axes.
const REACH: [f64; 3] = [0.5, 0.25, 1.0];

/// `place` is that of the device's group, and its own among the members.
pub fn stamp<'a>(
    device: &Device,
    modelled: &Modelled,
    tables: &Tables,
    place: [usize; 2],
    stamp: &mut Stamp<'a>,
) -> Linearization<'a> {
    let (group, table) = (&tables.groups[place[0]], &tables.filled.tables[place[0]]);
    let (copies, zero) = (stamp.expr(device.multiplier), stamp.real(0.0));
    let power = modelled.model.iter().filter(|model| model.kind.starts_with("vdmos"));
    let rg = power
        .filter_map(|model| model.get(&["rg"]))
        .map(|ohms| stamp.expr(ohms) / copies)
        .next()
        .unwrap_or(zero);
    let pins = modelled.family.series().len();
    let [drain, gate, source, bulk] =
        [stamp.pin(0), stamp.behind(1, rg), stamp.pin(2), stamp.pin(if pins > 3 { 3 } else { 2 })];
    stamp.is_p_type = group.is_p_type;

    let control = |((pin, reach), spline): ((_, f64), &crate::tables::Spline)| {
        let [low, high] = spline.span();
        let start = 0.5 * (low + high);
        let [low, high, reach] =
            [low, high, reach * (high - low)].map(|volts| zero.like(volts).value);
        stamp.control([pin, source], Limit::Within { low, high, reach }, start)
    };
    let ends = group.axes([(drain, REACH[0]), (gate, REACH[1]), (bulk, REACH[2])]);
    let mut coordinates: Vec<_> = ends.into_iter().zip(&table.voltages).map(control).collect();
    let (vds, vgs) = (coordinates[0], coordinates[usize::from(!group.is_diode)]);
    for dimension in &group.geometry {
        let value = stamp.quantity(dimension.quantity);
        coordinates.push(if dimension.is_logarithmic { value.ln() } else { value });
    }

    let bend = vds / (vds.square() + BEND_VOLTS * BEND_VOLTS).sqrt();
    let mut values = [zero; crate::tables::quantity::NAMES.len()];
    let offsets = &tables.filled.offsets[place[0]][place[1]];
    for ((scale, tabulated), &offset) in
        table.scales.iter().zip(stamp.look_up(place[0], table, &coordinates)).zip(offsets)
    {
        let rise = (tabulated + offset).exp();
        let factor = if scale.name().starts_with('v') {
            zero.like(0.5 * scale.unit)
        } else {
            copies * (0.5 * scale.unit)
        };
        values[scale.quantity] =
            (rise - rise.recip()) * if scale.is_bent() { factor * bend } else { factor };
    }
    let of = |name: &str| values[index(name)];
    stamp.flow([drain, source], of("ids"));
    stamp.flow([gate, source], of("ig"));
    stamp.flow([bulk, drain], of("ib"));

    let branches =
        table.scales.iter().map(|scale| scale.name()).filter(|name| name.starts_with(['g', 'c']));
    let mut small = Linearization::new(
        &[zero, rg, zero, zero][..pins],
        branches.map(|name| (name, of(name))).collect::<Vec<_>>(),
    );
    small.noise = vec![
        ("id", [0, 2], of("id#noise"), 0.0),
        ("flicker", [0, 2], of("flicker#noise"), tables.filled.flicker_exponents[place[0]]),
    ];
    small.readings =
        readings(of("ids") - of("ib"), [vds, vgs], [of("vth"), of("vdsat")], &mut small.region);
    small
}

/// With a model that reports no saturation voltage, there is no `region`.
pub fn readings<'a>(
    id: Real<'a>,
    [vds, vgs]: [Real<'a>; 2],
    [vth, vdsat]: [Real<'a>; 2],
    region: &mut Option<(&'static [&'static str], Real<'a>)>,
) -> Vec<(&'static str, &'static str, Real<'a>)> {
    let mut readings = vec![("id", "A", id), ("vgs", "V", vgs), ("vds", "V", vds)];
    if !vth.is_zero() {
        readings.extend([("vth", "V", vth), ("vdsat", "V", vdsat)]);
        let is_on = (vgs - vds.min(0.0)).above(vth);
        *region = Some((&REGIONS, is_on.select(2.0 - vds.abs().below(vdsat), 3.0)));
    }
    readings
}
