//! LTspice's idealised diode: straight lines, joined by parabolas and bent towards a limit.

use super::card::Card;
use super::{Linearization, Stamp, diode};
use crate::equations::Limit;
use crate::real::Real;

/// Any of these makes a diode's model the idealised one.
pub const MARKS: [&str; 5] = ["ron", "roff", "vfwd", "vrev", "rrev"];

pub fn stamp<'a>(card: &Card<'a>, stamp: &mut Stamp<'a>) -> Linearization<'a> {
    let model = &card.model;
    model.pass_over("noiseless");
    let area = card.own.or("area", 1.0) * card.copies;
    let ohms = model.or("rs", 0.0) / area;
    let pins = [stamp.behind(0, ohms), stamp.pin(1)];
    let v = stamp.control(pins, Limit::None, 0.0);

    let (on, off) = (model.or("ron", 1.0), model.get("roff").map_or(stamp.gmin(), Real::recip));
    let side = |v: Real<'a>, knee: Real<'a>, ohms: Real<'a>, [width, limit]: [&str; 2]| {
        let (width, limit, on) = (model.or(width, 0.0), model.get(limit), ohms.recip());
        let (past, inside) = ((v - knee - width).max(0.0), (v - knee).max(0.0).min(width));
        let bend = |inside: Real<'a>| 0.5 * (on - off) * inside.square() * width.recip_or_zero();
        let line = limit.map_or(on * past, |limit| {
            (limit - off * (knee + width) - bend(width)) * (on * past / limit).tanh()
        });
        bend(inside) + line - off * past
    };
    let (forward, backward) = (model.or("vfwd", 0.0), model.or("rrev", 0.0));
    let mut current = off * v + side(v, forward, on, ["epsilon", "ilimit"]);
    let mut region = 1.0 - v.above(forward);
    model.pass_over("revepsilon revilimit");
    if let Some(reverse) = model.get("vrev") {
        current =
            current - side(-v, reverse, backward.select(backward, on), ["revepsilon", "revilimit"]);
        region = region + v.below(-reverse);
    }
    let current = current * area;
    stamp.flow(pins, current);

    let farads = diode::depletion(card, area).at(v, model.or("fc", 0.5));
    let mut small =
        Linearization::new([ohms, v.like(0.0)], [("gd", current.slope(v)), ("cd", farads)]);
    small.readings = vec![("id", "A", current), ("vd", "V", v)];
    small.region = Some((&["on", "off", "breakdown"], region));
    small
}
