//! The MOSFET of level 1: Shichman and Hodges's current, and Meyer's capacitances.

use super::card::Card;
use super::channel::{Channel, Conduction};
use super::junction::{self, Depletion};
use super::{ELECTRON, Linearization, Stamp};
use crate::equations::{Limit, Node};
use crate::real::Real;

/// SPICE's permittivities, in F/m.
const OXIDE: f64 = 3.9 * 8.854_214_871e-12;
const SILICON: f64 = 11.7 * 8.854_214_871e-12;
/// Silicon's intrinsic carrier density, in cm⁻³.
const INTRINSIC: f64 = 1.45e10;

/// What sets the threshold, at the model's temperature and as for an n-channel device.
struct Body<'a> {
    threshold: Real<'a>,
    gamma: Real<'a>,
    phi: Real<'a>,
}

impl<'a> Body<'a> {
    /// What the card does not give follows from the doping, if it gives that and the oxide.
    fn new(card: &Card<'a>, sign: f64, oxide: Real<'a>) -> Self {
        let model = &card.model;
        let (gate_type, states) = (model.or("tpg", 1.0), model.or("nss", 0.0));
        let Some(doping) = model.get("nsub").filter(|_| !oxide.is_zero()) else {
            let threshold = sign * model.or("vto vt0", 0.0);
            return Self { threshold, gamma: model.or("gamma", 0.0), phi: model.or("phi", 0.6) };
        };
        let inversion =
            2.0 * junction::thermal_voltage(card.nominal_kelvin) * (doping / INTRINSIC).ln();
        let phi = model.or("phi", inversion.max(0.1));
        let gamma = model.or("gamma", (2e6 * SILICON * ELECTRON * doping).sqrt() / oxide);
        let half_gap = 0.5 * junction::band_gap(card.nominal_kelvin);
        let gate = gate_type.select(-sign * gate_type * half_gap, -0.05 - half_gap);
        let flat_band = gate - sign * 0.5 * phi - 1e4 * ELECTRON * states / oxide;
        let threshold = model.or("vto vt0", flat_band + sign * (gamma * phi.sqrt() + phi));
        Self { threshold: sign * threshold, gamma, phi }
    }
}

pub fn stamp<'a>(card: &Card<'a>, stamp: &mut Stamp<'a>) -> Linearization<'a> {
    let (model, own, copies) = (&card.model, &card.own, card.copies);
    model.require("level", 1.0);
    let sign = if card.kind == "pmos" { -1.0 } else { 1.0 };
    let scale = stamp.option("scale", 1.0);
    let sized = |key, option| {
        own.get(key).map_or(copies.like(stamp.option(option, 1e-4)), |size| size * scale)
    };
    let (width, length) =
        (sized("w", "defw") * copies, sized("l", "defl") - 2.0 * model.or("ld", 0.0));
    let oxide = OXIDE * model.or("tox", 0.0).recip_or_zero();
    let by_mobility = oxide.select(1e-4 * model.or("u0 uo", 600.0) * oxide, 2e-5);
    let beta = model.or("kp", by_mobility) * (card.kelvin / card.nominal_kelvin).pow(-1.5) * width
        / length;

    let Body { threshold, gamma, phi: nominal_phi } = Body::new(card, sign, oxide);
    let phi = junction::drifted(card, nominal_phi);
    let narrowing = junction::band_gap(card.nominal_kelvin) - junction::band_gap(card.kelvin);
    let built_in =
        threshold - gamma * nominal_phi.sqrt() + 0.5 * (sign * narrowing + phi - nominal_phi);

    let [rd, rs] = [("rd", "nrd"), ("rs", "nrs")].map(|(ohms, squares)| {
        model.or(ohms, model.or("rsh", 0.0) * own.or(squares, 1.0)) / copies
    });
    let [drain, gate, source, bulk] =
        [stamp.behind(0, rd), stamp.pin(1), stamp.behind(2, rs), stamp.pin(3)];
    stamp.is_p_type = sign < 0.0;
    let mut small = Linearization::new([rd, copies.like(0.0), rs, copies.like(0.0)], []);
    let at_drain = bulk_junctions(card, stamp, [drain, source, bulk], &mut small);

    let unbiased = built_in + gamma * phi.sqrt();
    let channel = Channel::new(
        stamp,
        [drain, gate, source],
        unbiased,
        unbiased * f64::from(card.start != Some("off")),
    );
    let vbs =
        stamp.control([bulk, source], Limit::linear_if(gamma.is_zero()), 0.0) - channel.source;
    // Under forward bias the root goes on along its tangent.
    let root = ((phi - vbs.min(0.0)).sqrt() - 0.5 * vbs.max(0.0) / phi.sqrt()).max(0.0);
    let threshold = built_in + gamma * root;
    let (overdrive, lambda) = (channel.vgs - threshold, model.or("lambda", 0.0));
    let near = overdrive.max(0.0);
    let drop = channel.vds.min(near);
    let (shape, modulated) = (drop * (near - 0.5 * drop), beta * (1.0 + lambda * channel.vds));
    let (id, gm) = (modulated * shape, modulated * drop);
    let gds = modulated * (near - drop) + beta * lambda * shape;
    stamp.flow([drain, source], channel.directed(id));

    let [near_end, far_end, to_bulk] =
        meyer(overdrive, channel.vds, phi).map(|share| share * oxide * width * length);
    let overlap = |key, size: Real<'a>| model.or(key, 0.0) * size;
    small.values.extend([
        ("cgs", channel.is_reversed.select(far_end, near_end) + overlap("cgso", width)),
        ("cgd", channel.is_reversed.select(near_end, far_end) + overlap("cgdo", width)),
        ("cgb", to_bulk + overlap("cgbo", length * copies)),
    ]);
    small.thermal_noise("id", [0, 2], 2.0 / 3.0 * gm.abs(), stamp.kelvin());
    let per_area = (width * length * oxide.select(oxide, OXIDE / 1e-7).square()).recip();
    small.flicker_noise(card, [0, 2], channel.directed(id) - at_drain, per_area);
    let gmb = Some(gm * gamma * (2.0 * root).recip_or_zero());
    channel.linearize(Conduction { id, gm, gds, gmb, threshold }, &mut small);
    small
}

/// Gives the current from the bulk into the drain.
fn bulk_junctions<'a>(
    card: &Card<'a>,
    stamp: &mut Stamp<'a>,
    [drain, source, bulk]: [Node; 3],
    small: &mut Linearization<'a>,
) -> Real<'a> {
    let (model, own, copies) = (&card.model, &card.own, card.copies);
    let (scale, thermal) = (stamp.option("scale", 1.0), junction::thermal_voltage(card.kelvin));
    let areas = [("ad", "defad"), ("as", "defas")].map(|(key, option)| {
        own.get(key).map_or(copies.like(stamp.option(option, 0.0)), |area| area * (scale * scale))
    });
    let gap = |kelvin| junction::band_gap(kelvin) / junction::thermal_voltage(kelvin);
    let growth = (gap(card.nominal_kelvin) - gap(card.kelvin)).exp();
    let (density, potential, share) =
        (model.or("js", 0.0), model.or("pb", 0.8), model.or("fc", 0.5));
    let ends = [(drain, areas[0], "pd", "gbd", "cbd"), (source, areas[1], "ps", "gbs", "cbs")];
    let [at_drain, _] = ends.map(|(end, area, edge, siemens, farads)| {
        let each = (density * areas[0] * areas[1]).select(density * area, model.or("is", 1e-14));
        let saturation = each * copies * growth;
        let v = stamp.control([bulk, end], junction::limit(saturation, thermal), 0.0);
        let rise = (v / thermal).above(-3.0).select((v / thermal).exp(), 0.0);
        let current = saturation * (rise - 1.0) + stamp.gmin() * v;
        stamp.flow([bulk, end], current);

        let bottom = (model.or(farads, model.or("cj", 0.0) * area), "mj");
        let side = (model.or("cjsw", 0.0) * own.or(edge, 0.0) * scale, "mjsw");
        let [bottom, side] = [bottom, side].map(|(size, grading)| {
            Depletion::new(card, size * copies, potential, model.or(grading, 0.5)).at(v, share)
        });
        small.values.extend([(siemens, current.slope(v)), (farads, bottom + side)]);
        current
    });
    at_drain
}

/// The shares of the oxide's capacitance from the gate to the acting source, drain, and bulk.
fn meyer<'a>(overdrive: Real<'a>, vds: Real<'a>, phi: Real<'a>) -> [Real<'a>; 3] {
    let depth = (-overdrive / phi).max(0.0);
    let (inverted, vdsat) = (2.0 / 3.0 * (1.0 - 2.0 * depth).max(0.0), overdrive.max(0.025));
    let far = (vdsat - vds).max(0.0);
    let share = |end: Real<'a>| inverted * (1.0 - (end / (vdsat + far)).square());
    let far_end = far.above(0.0).select(share(vdsat), 0.0);
    [share(far), far_end, depth.min(1.0)]
}
