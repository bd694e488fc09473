//! The junction diode, with recombination, high injection and breakdown.

use super::card::Card;
use super::junction::{self, Depletion};
use super::{Linearization, Stamp};
use crate::equations::{Knee, Limit};
use crate::real::Real;

pub fn stamp<'a>(card: &Card<'a>, stamp: &mut Stamp<'a>) -> Linearization<'a> {
    let model = &card.model;
    ["tlev", "tlevc"].into_iter().for_each(|key| model.require(key, 0.0));
    model.require("level", 1.0);
    model.pass_over("fv_max bv_max id_max te_max pd_max");
    let area = card.own.or("area", model.or("area", 1.0)) * card.copies;
    let edge = card.own.or("pj", model.or("pj", 0.0)) * card.copies;

    let (thermal, ratio) =
        (junction::thermal_voltage(card.kelvin), card.kelvin / card.nominal_kelvin);
    let growth = (ratio - 1.0) * model.or("eg", 1.11) / thermal + model.or("xti", 3.0) * ratio.ln();
    let heated = |amperes: Real<'a>, emission: Real<'a>| amperes * (growth / emission).exp();
    let (emission, edge_emission) = (model.or("n", 1.0), model.get("ns"));
    let saturation = heated(model.or("is js", 1e-14).max(1e-28) * area, emission);
    let edge_saturation = heated(model.or("jsw", 0.0) * edge, model.or("ns", 1.0));

    let breakdown = Breakdown::new(card, saturation, emission);
    let ohms = model.or("rs", 0.0) * card.drift("trs trs1", "trs2") / area;
    let pins = [stamp.behind(0, ohms), stamp.pin(1)];
    let reverse = breakdown.map(|Breakdown { volts, thermal }| Knee {
        volts: (volts + Real { value: junction::knee(saturation, thermal).volts, ..volts }).value,
        thermal: thermal.value,
    });
    let limit =
        Limit::Junction { forward: junction::knee(saturation, emission * thermal), reverse };
    let v = stamp.control(
        pins,
        limit,
        junction::critical_voltage(card, saturation, emission * thermal),
    );

    let law = |emission: Real<'a>| {
        let ideal = junction::ideal(v / (emission * thermal));
        breakdown.map_or(ideal, |Breakdown { volts, thermal }| {
            v.below(-volts).select(-(-(volts + v) / thermal).exp(), ideal)
        })
    };
    let mut current =
        saturation * law(emission) + edge_saturation * law(edge_emission.unwrap_or(emission));
    let mut slope = current.slope(v);

    let bottom = depletion(card, area);
    let is_reverse = (v / (emission * thermal)).below(-3.0);
    let recombination_emission = model.or("nr", 1.0);
    if let Some(amperes) = model.get("isr") {
        let rise = (v / (recombination_emission * thermal)).exp() - 1.0;
        let bare = is_reverse.select(0.0, heated(amperes * area, recombination_emission) * rise);
        let depth = 1.0 - v / bottom.potential;
        let rounded = depth.square() + 0.005;
        let width = rounded.pow(0.5 * bottom.grading);
        current = current + bare * width;
        // This is the conductance of ngspice's `.ac`, which is not quite the current's derivative.
        slope = slope + (bare.slope(v) - bare * width * bottom.grading * depth / rounded) * width;
    }

    let [forward, reverse] =
        ["ikf ik", "ikr"].map(|keys| (model.or(keys, 0.0) * area).recip_or_zero());
    if !forward.is_zero() || !reverse.is_zero() {
        let injection = is_reverse.select(-reverse, forward) * current;
        let root = injection.max(1e-40).sqrt();
        current = current / (1.0 + root);
        slope = slope * (1.0 + 0.5 * root) / (1.0 + root).square();
    }
    let (current, slope) = (current + stamp.gmin() * v, slope + stamp.gmin());
    stamp.flow(pins, current);

    let side = Depletion::new(
        card,
        model.or("cjp cjsw", 0.0) * edge,
        model.or("php", 1.0),
        model.or("mjsw", 0.33),
    );
    let (share, side_share) = (model.or("fc", 0.5), model.or("fcs", 0.5));
    let transit = model.or("tt", 0.0) * card.drift("ttt1", "ttt2");
    let farads = transit * slope
        + capped(bottom, share).at(v, share)
        + capped(side, side_share).at(v, side_share);

    let mut small = Linearization::new([ohms, v.like(0.0)], [("gd", slope), ("cd", farads)]);
    small.shot_noise("id", [0, 1], current);
    small.flicker_noise(card, [0, 1], current / card.copies, card.copies);
    small.readings = vec![("id", "A", current), ("vd", "V", v)];
    let region = breakdown.map_or(v.like(1.0), |breakdown| 1.0 + v.below(-breakdown.volts));
    small.region = Some((&["forward", "reverse", "breakdown"], v.above(0.0).select(0.0, region)));
    small
}

pub fn depletion<'a>(card: &Card<'a>, area: Real<'a>) -> Depletion<'a> {
    let model = &card.model;
    let grading = (model.or("m mj", 0.5) * card.drift("tm1", "tm2")).min(0.9);
    Depletion::new(card, model.or("cjo cj0 cj", 0.0) * area, model.or("vj pb", 1.0), grading)
}

/// The tangent starts at 1 V at most.
fn capped<'a>(depletion: Depletion<'a>, share: Real<'a>) -> Depletion<'a> {
    let is_high = (depletion.potential * share).above(1.0);
    Depletion { potential: is_high.select(share.recip_or_zero(), depletion.potential), ..depletion }
}

#[derive(Clone, Copy)]
struct Breakdown<'a> {
    /// The reverse voltage at which the exponential passes the saturation current.
    volts: Real<'a>,
    thermal: Real<'a>,
}

impl<'a> Breakdown<'a> {
    /// Placed so that `ibv` flows at `bv`.
    fn new(card: &Card<'a>, saturation: Real<'a>, emission: Real<'a>) -> Option<Self> {
        let (model, plain) = (&card.model, junction::thermal_voltage(card.kelvin));
        let (thermal, drift) = (model.or("nbv", emission) * plain, model.or("tcv", 0.0));
        let ratio = model.or("ibv ib", 1e-3) * card.copies / saturation;
        let rated = model.get("bv")? - drift * card.rise();
        let closer =
            |volts: Real<'a>, _| rated - thermal * (ratio + 1.0 - volts / plain).max(1.0).ln();
        let placed = (0..4).fold(rated.like(0.0), closer);
        Some(Self { volts: ratio.below(rated / plain).select(rated, placed), thermal })
    }
}
