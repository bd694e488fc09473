//! The bipolar transistor of Gummel and Poon, as SPICE has it.

use std::f64::consts::PI;

use super::card::Card;
use super::junction::{self, Depletion};
use super::{Linearization, Stamp};
use crate::equations::Limit;
use crate::real::Real;

/// The model at the device's temperature, for one copy.
struct Heated<'c, 'a> {
    card: &'c Card<'a>,
    area: Real<'a>,
    thermal: Real<'a>,
    /// The logarithm of the saturation current's growth with temperature.
    growth: Real<'a>,
    /// The factor by which the current gains grow.
    gain_growth: Real<'a>,
}

impl<'a> Heated<'_, 'a> {
    /// A parameter that drifts by `t`, its name, and `1` or `2`.
    fn drifting(&self, keys: &str, default: f64) -> Real<'a> {
        let name = keys.split(' ').next().unwrap_or(keys);
        self.card.model.or(keys, default)
            * self.card.drift(&format!("t{name}1"), &format!("t{name}2"))
    }

    fn resistance(&self, name: &str) -> Real<'a> {
        let drift = self.card.drift(&format!("t{name}1 t{name}"), &format!("t{name}2"));
        self.card.model.or(name, 0.0) * drift / self.area
    }

    fn gain(&self, name: &str, default: f64) -> Real<'a> {
        let has_own = self.card.model.get(&format!("t{name}1 t{name}2")).is_some();
        if has_own {
            self.drifting(name, default)
        } else {
            self.card.model.or(name, default) * self.gain_growth
        }
    }

    /// The current that recombines in a depletion layer, per unit of area.
    fn leakage(&self, keys: &str, (emission, default): (&str, f64), volts: Real<'a>) -> Real<'a> {
        let model = &self.card.model;
        // SPICE2 gave it as a multiple of `is`.
        let given = model.or(keys, 0.0);
        let amperes = given.above(1e-4).select(given * model.or("is", 1e-16), given);
        let heated = amperes * (self.growth / model.or(emission, default)).exp() / self.gain_growth;
        heated * junction::ideal(volts / (self.drifting(emission, default) * self.thermal))
    }

    fn depletion(
        &self,
        [farads, potential, grading]: [&str; 3],
        default: f64,
        area: Real<'a>,
    ) -> Depletion<'a> {
        let (model, grading) = (&self.card.model, self.drifting(grading, default).min(0.999));
        Depletion::new(self.card, model.or(farads, 0.0) * area, model.or(potential, 0.75), grading)
    }

    /// It falls from `rb` to `rbm` as the base charge grows, or with `irb` as the current crowds.
    fn base_resistance(&self, per_charge: Real<'a>, current: Real<'a>) -> Real<'a> {
        let model = &self.card.model;
        let least =
            model.or("rbm", model.or("rb", 0.0)) * self.card.drift("trm1", "trm2") / self.area;
        let (spread, half) = (self.resistance("rb") - least, self.drifting("irb", 0.0) * self.area);
        let share = (current * half.recip_or_zero()).max(1e-9);
        // The constants are SPICE's roundings of 144/π² and 24/π².
        let angle = 14.59025 / 2.4317 * share.sqrt() / ((1.0 + 14.59025 * share).sqrt() + 1.0);
        // With tan z = z / (1 − z²·t), the factor 3·(tan z − z) / (z·tan² z) loses no digits.
        let square = angle.square();
        let (above, below) =
            (1..=10).rev().fold((angle.like(0.0), angle.like(1.0)), |(above, below), n| {
                (below, f64::from(2 * n + 1) * below - square * above)
            });
        let tail = above / below;
        least + spread * half.select(3.0 * tail * (1.0 - square * tail), per_charge)
    }
}

pub fn stamp<'a>(card: &Card<'a>, stamp: &mut Stamp<'a>) -> Linearization<'a> {
    let (model, copies, gmin) = (&card.model, card.copies, stamp.gmin());
    ["tlev", "tlevc"].into_iter().for_each(|key| model.require(key, 0.0));
    model.require("level", 1.0);
    model.pass_over("vbe_max vbc_max vce_max pd_max ic_max ib_max te_max");
    let is_lateral = model.choice("subs").map_or(card.kind != "npn", |subs| subs == -1.0);
    let area = card.own.or("area", 1.0);
    let [base_area, collector_area] = ["areab", "areac"].map(|key| card.own.or(key, area));
    let (bc_area, well_area) =
        if is_lateral { (collector_area, base_area) } else { (base_area, collector_area) };

    let (thermal, ratio) =
        (junction::thermal_voltage(card.kelvin), card.kelvin / card.nominal_kelvin);
    let growth = (ratio - 1.0) * model.or("eg", 1.11) / thermal + model.or("xti", 3.0) * ratio.ln();
    let heated =
        Heated { card, area, thermal, growth, gain_growth: ratio.pow(model.or("xtb", 0.0)) };
    let saturation = model.or("is", 1e-16) * area * growth.exp();
    // ngspice counts the area twice here.
    let reverse_saturation = saturation * bc_area;

    let [rc, re] = ["rc", "re"].map(|name| heated.resistance(name) / copies);
    let has_rb = !model.or("rb", 0.0).is_zero();
    let (collector, emitter) = (stamp.behind(0, rc), stamp.behind(2, re));
    let base = if has_rb { stamp.inner_node(1) } else { stamp.pin(1) };
    stamp.is_p_type = card.kind != "npn";
    let [forward_thermal, reverse_thermal] =
        ["nf", "nr"].map(|name| heated.drifting(name, 1.0) * thermal);
    let start = junction::critical_voltage(card, saturation, thermal);
    let vbe = stamp.control([base, emitter], junction::limit(saturation, forward_thermal), start);
    let vbc =
        stamp.control([base, collector], junction::limit(reverse_saturation, reverse_thermal), 0.0);

    let forward = saturation * junction::ideal(vbe / forward_thermal);
    let reverse = reverse_saturation * junction::ideal(vbc / reverse_thermal);
    let be = forward / heated.gain("bf", 100.0)
        + area * heated.leakage("ise c2", ("ne", 1.5), vbe)
        + gmin * vbe;
    let bc = reverse / heated.gain("br", 1.0)
        + bc_area * heated.leakage("isc c4", ("nc", 2.0), vbc)
        + gmin * vbc;

    let inverse = |keys| heated.drifting(keys, 0.0).recip_or_zero();
    let early = 1.0 - inverse("vaf va") * vbc - inverse("var vb") * vbe;
    let injection = (inverse("ikf ik") * forward + inverse("ikr") * reverse) / area;
    let knee = (1.0 + 4.0 * injection).max(1e-30).pow(model.or("nkf nk", 0.5).min(1.0));
    let per_charge = 2.0 * early / (1.0 + knee);
    let transport = (forward - reverse) * per_charge;
    stamp.flow([collector, emitter], copies * transport);
    stamp.flow([base, emitter], copies * be);
    stamp.flow([base, collector], copies * bc);

    let mut rb = area.like(0.0);
    if has_rb {
        rb = stamp.lifted(heated.base_resistance(per_charge, be + bc) / copies, 1.0);
        let pins = [stamp.pin(1), base];
        let across = stamp.control(pins, Limit::linear_if(rb.constant().is_some()), 0.0);
        stamp.flow(pins, across / rb);
    }
    let well = if is_lateral { [base, stamp.pin(3)] } else { [stamp.pin(3), collector] };
    let vsub = stamp.control(well, Limit::Linear, 0.0);
    stamp.flow(well, copies * gmin * vsub);

    // The transit time grows with the current, and with the collector's voltage falling.
    let crowding = heated.drifting("itf", 0.0) * area;
    let crowded = crowding
        .select(forward.max(0.0) / (forward.max(0.0) + crowding.select(crowding, 1.0)), 1.0);
    let lengthening =
        model.or("xtf", 0.0) * (vbc * (1.44 * model.or("vtf", 0.0)).recip_or_zero()).exp();
    let stored = vbe
        .above(0.0)
        .select(forward * (1.0 + lengthening * crowded.square()) * per_charge, forward);
    let diffusion = heated.drifting("tf", 0.0) * stored;
    let share = model.or("fc", 0.5).min(0.9999);
    let emitter_layer = heated.depletion(["cje", "vje pe", "mje me"], 0.33, area);
    let collector_layer = heated.depletion(["cjc", "vjc pc", "mjc mc"], 0.33, bc_area);
    let well_layer = heated.depletion(["cjs csub ccs", "vjs ps", "mjs ms"], 0.0, well_area);
    let (inside, vbx) =
        (model.or("xcjc", 1.0), stamp.control([stamp.pin(1), collector], Limit::Linear, 0.0));

    let (delay, go) =
        (model.or("ptf", 0.0) * model.or("tf", 0.0) * (PI / 180.0), -transport.slope(vbc));
    // With a delay, `go` is controlled from the base, and `gm` is the whole slope.
    let gm = if delay.is_zero() { transport.slope(vbe) - go } else { transport.slope(vbe) };
    let values = [
        ("gm", gm),
        ("go", go),
        ("gpi", be.slope(vbe)),
        ("gmu", bc.slope(vbc)),
        ("cpi", diffusion.slope(vbe) + emitter_layer.at(vbe, share)),
        (
            "cmu",
            heated.drifting("tr", 0.0) * reverse.slope(vbc)
                + inside * collector_layer.at(vbc, share),
        ),
        ("cbx", (1.0 - inside) * collector_layer.at(vbx, share)),
        ("csub", well_layer.at(vsub, 0.0)),
        ("cexbc", diffusion.slope(vbc)),
    ];
    let mut small = Linearization::new(
        [rc, rb, re, area.like(0.0)],
        values.map(|(name, value)| (name, copies * value)),
    );
    small.values.push(("td", delay));
    small.is_lateral = is_lateral;
    let (ic, ib) = (copies * (transport - bc), copies * (be + bc));
    small.shot_noise("ic", [0, 2], ic);
    small.shot_noise("ib", [1, 2], ib);
    small.flicker_noise(card, [1, 2], be + bc, copies);
    small.readings =
        vec![("ic", "A", ic), ("ib", "A", ib), ("vbe", "V", vbe), ("vce", "V", vbe - vbc)];
    // A junction counts as conducting from a nanoampere, and beside the other from a hundredth.
    let conducts = |own: Real<'a>, other: Real<'a>| own.above((0.01 * other).max(1e-9));
    let region = conducts(forward, reverse) + 2.0 * conducts(reverse, forward);
    small.region = Some((&["cut off", "active", "reverse", "saturated"], region));
    small
}
