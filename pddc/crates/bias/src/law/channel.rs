//! What field-effect transistors share: a channel whose two ends can change places.

use super::{Linearization, Stamp};
use crate::equations::{Limit, Node};
use crate::real::Real;

pub const REGIONS: [&str; 4] = ["cut off", "triode", "saturated", "subthreshold"];

/// The voltages of a channel, from the end that acts as its source.
pub struct Channel<'a> {
    pub is_reversed: Real<'a>,
    /// The voltage of that end, from the source that the card names.
    pub source: Real<'a>,
    pub vgs: Real<'a>,
    pub vds: Real<'a>,
}

/// A channel's current and its slopes, from the end that acts as the source.
pub struct Conduction<'a> {
    pub id: Real<'a>,
    pub gm: Real<'a>,
    pub gds: Real<'a>,
    pub gmb: Option<Real<'a>>,
    pub threshold: Real<'a>,
}

impl<'a> Channel<'a> {
    /// The search starts with the gate at `start`.
    pub fn new(
        stamp: &mut Stamp<'a>,
        [drain, gate, source]: [Node; 3],
        threshold: Real<'a>,
        start: Real<'a>,
    ) -> Self {
        let gradual = |centre: Real<'a>, reach: f64| Limit::Gradual {
            centre: centre.value,
            reach: centre.like(reach).value,
        };
        let vgs = stamp.control([gate, source], gradual(threshold, 0.5), start);
        let vds = stamp.control([drain, source], gradual(start.like(0.0), 2.0), 0.0);
        let source = vds.min(0.0);
        Self { is_reversed: vds.below(0.0), source, vgs: vgs - source, vds: vds.abs() }
    }

    /// From the drain that the card names to its source.
    pub fn directed(&self, current: Real<'a>) -> Real<'a> {
        self.is_reversed.select(-current, current)
    }

    /// Adds the channel in one shape for both directions: controlled from the card's source.
    pub fn linearize(&self, conduction: Conduction<'a>, small: &mut Linearization<'a>) {
        let Conduction { id, gm, gds, gmb, threshold } = conduction;
        let turned = gmb.map_or(gm, |gmb| gm + gmb);
        small.values.extend([
            ("gm", self.directed(gm)),
            ("gds", self.is_reversed.select(gds + turned, gds)),
        ]);
        small.values.extend(gmb.map(|gmb| ("gmb", self.directed(gmb))));
        let vdsat = (self.vgs - threshold).max(0.0);
        small.readings = vec![
            ("id", "A", id),
            ("vgs", "V", self.vgs),
            ("vds", "V", self.vds),
            ("vth", "V", threshold),
            ("vdsat", "V", vdsat),
            ("gm", "S", gm),
            ("gds", "S", gds),
        ];
        small.readings.extend(gmb.map(|gmb| ("gmb", "S", gmb)));
        let region = vdsat.above(0.0).select(2.0 - self.vds.below(vdsat), 0.0);
        small.region = Some((&REGIONS, region));
    }
}
