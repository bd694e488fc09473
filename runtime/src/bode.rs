//! The figures that are read off a Bode plot.

use core::f64::consts::LOG10_E;

use num_complex::Complex;

use crate::polar::{db, nearest_turn, phase};
use crate::rt::{all_finite, cpu, math};

/// A swept response, from which gains, corner frequencies and margins are read.
///
/// A crossing is found by comparing squared magnitudes or signs, so a point costs no logarithm. It
/// is then placed on a cubic through four points, in dB or degrees against ln f. A figure is `None`
/// if its crossing is not between two frequencies above 0, or if a point above 0 Hz is not finite.
///
/// ```
/// use pdd_runtime::{Bode, Complex, log_grid};
///
/// pdd_macros::circuit! {
///     mod amplifier,
///     netlist = "V1 in 0 AC 1\nG1 0 out in 0 1m\nR1 out 0 100k\nC1 out 0 1n",
/// }
/// # fn main() {
/// let (mut hz, mut h) = ([0.0; 62], [Complex::default(); 62]);
/// log_grid(10.0, 1e7, &mut hz[1..]); // after 0 Hz
/// amplifier::sweep(&amplifier::Params::NOMINAL, &hz, &mut h);
///
/// let bode = Bode::new(&hz, &h);
/// assert!((bode.dc_gain().unwrap() - 40.0).abs() < 1e-9);
/// assert!((bode.peak_gain().unwrap() - 40.0).abs() < 1e-3);
/// assert!(matches!(bode.passband(), [None, Some(1590.0..1593.0)]));
/// assert!((bode.bandwidth().unwrap() - 1591.55).abs() < 0.5);
/// assert!((bode.unity_gain_frequency().unwrap() - 159_147.0).abs() < 1.0);
/// assert!((bode.phase_margin().unwrap() - 90.573).abs() < 1e-3);
/// assert_eq!(bode.gain_margin(), None);
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Bode<'a> {
    dc: Option<Complex<f64>>,
    /// The points above 0 Hz.
    hz: &'a [f64],
    h: &'a [Complex<f64>],
}

impl<'a> Bode<'a> {
    /// `h` is the response at `hz`, which rises, and may start with 0.
    ///
    /// # Panics
    ///
    /// If the slices differ in length.
    #[track_caller]
    pub fn new(hz: &'a [f64], h: &'a [Complex<f64>]) -> Self {
        assert_eq!(hz.len(), h.len(), "the slices differ in length");
        let first = usize::from(hz.first() == Some(&0.0));
        let end = if all_finite(&h[first..]) { h.len() } else { first };
        Self { dc: h[..first].first().copied(), hz: &hz[first..end], h: &h[first..end] }
    }

    /// The gain at 0 Hz in dB, if the sweep starts there.
    pub fn dc_gain(&self) -> Option<f64> {
        self.dc.map(db).filter(|gain| !gain.is_nan())
    }

    /// The largest gain among the points above 0 Hz, in dB.
    pub fn peak_gain(&self) -> Option<f64> {
        self.peak().map(|peak| db(self.h[peak]))
    }

    /// The first frequency at which the power has fallen to half that of the first point.
    pub fn bandwidth(&self) -> Option<f64> {
        let level = 0.5 * self.dc.or(self.h.first().copied())?.norm_sqr();
        let below = self.h.iter().position(|h| h.norm_sqr() < level)?;
        self.frequency_at(below.checked_sub(1)?, level)
    }

    /// The nearest frequencies below and above the peak at which the power is half the peak's.
    pub fn passband(&self) -> [Option<f64>; 2] {
        let Some(peak) = self.peak() else { return [None; 2] };
        let level = 0.5 * self.h[peak].norm_sqr();
        let is_below = |h: &Complex<f64>| h.norm_sqr() < level;
        let low = self.h[..peak].iter().rposition(is_below);
        let high = self.h[peak + 1..].iter().position(is_below).map(|offset| peak + offset);
        [low, high].map(|before| self.frequency_at(before?, level))
    }

    /// The first frequency at which the gain falls through 1.
    pub fn unity_gain_frequency(&self) -> Option<f64> {
        let falling = self.unity_crossings().find(|&before| self.h[before].norm_sqr() >= 1.0);
        self.frequency_at(falling?, 1.0)
    }

    /// Whether the response starts as a negative multiple of a power of s. The slope between the
    /// first two points above 0 Hz gives the power, so that integrators do not count as inverting.
    pub fn is_inverting(&self) -> bool {
        let (&[first, second, ..], &[low, high, ..]) = (self.h, self.hz) else { return false };
        let slope = 0.5 * math::ln(second.norm_sqr() / first.norm_sqr()) / math::ln(high / low);
        let power = math::floor(slope + 0.5) as i32;
        [first.re, first.im, -first.re, -first.im][power.rem_euclid(4) as usize] < 0.0
    }

    /// The sign that makes a loop gain of the response.
    fn sign(&self) -> f64 {
        if self.is_inverting() { -1.0 } else { 1.0 }
    }

    /// Takes the response as a loop gain T, whose loop closes as 1 + T, or as −T if it
    /// [is inverting](Self::is_inverting). This is the phase of −T in degrees where |T| is 1. Of
    /// several such margins, it is the nearest to 0.
    pub fn phase_margin(&self) -> Option<f64> {
        let sign = self.sign();
        least(self.unity_crossings().map(|before| {
            let span = Span::new(self, before);
            nearest_turn(span.opposite_phase(sign).at(span.gain().solve(0.0)), 0.0)
        }))
    }

    /// For a loop gain T, how far |T| is below 1 in dB where T is real and negative. Of several
    /// such margins, it is the nearest to 0.
    pub fn gain_margin(&self) -> Option<f64> {
        let sign = self.sign();
        let crosses = |&before: &usize| {
            let (a, b) = (self.h[before] * sign, self.h[before + 1] * sign);
            (a.im < 0.0) != (b.im < 0.0) && a.re * b.im.abs() + b.re * a.im.abs() < 0.0
        };
        least((0..self.h.len().saturating_sub(1)).filter(crosses).map(|before| {
            let span = Span::new(self, before);
            -span.gain().at(span.opposite_phase(sign).solve(0.0))
        }))
    }

    fn peak(&self) -> Option<usize> {
        // Powers are ordered as their bits are, and the greatest integer of a run is found on vectors.
        const RUN: usize = 32;
        let power = |h: &Complex<f64>| h.norm_sqr().to_bits() as i64;
        let (runs, rest) = self.h.as_chunks::<RUN>();
        let (start, highest) = cpu::on_vectors(
            self.h.len(),
            #[inline(always)]
            || {
                let mut best = (0, -1);
                for (at, run) in runs.iter().map(|run| &run[..]).chain([rest]).enumerate() {
                    let highest = run.iter().fold(-1, |highest, h| power(h).max(highest));
                    if highest > best.1 {
                        best = (at * RUN, highest);
                    }
                }
                best
            },
        );
        (start..self.h.len()).find(|&at| power(&self.h[at]) == highest)
    }

    /// The point before each crossing.
    fn unity_crossings(&self) -> impl Iterator<Item = usize> {
        let crosses =
            |pair: &[Complex<f64>]| (pair[0].norm_sqr() < 1.0) != (pair[1].norm_sqr() < 1.0);
        self.h.windows(2).enumerate().filter_map(move |(at, pair)| crosses(pair).then_some(at))
    }

    fn frequency_at(&self, before: usize, power: f64) -> Option<f64> {
        let offset = Span::new(self, before).gain().solve(10.0 * LOG10_E * math::ln(power));
        Some(self.hz[before] * math::exp(offset)).filter(|hz| hz.is_finite())
    }
}

fn least(margins: impl Iterator<Item = f64>) -> Option<f64> {
    margins.filter(|margin| !margin.is_nan()).min_by(|a, b| a.abs().total_cmp(&b.abs()))
}

/// The two points on either side of a crossing, and then up to two neighbours.
struct Span {
    /// ln f, from the first point.
    x: [f64; 4],
    h: [Complex<f64>; 4],
    count: usize,
}

impl Span {
    fn new(bode: &Bode, before: usize) -> Self {
        let mut span = Self { x: [0.0; 4], h: [bode.h[before]; 4], count: 1 };
        let others = [1, -1, 2, -2, 3].into_iter().filter_map(|by| before.checked_add_signed(by));
        for at in others.filter(|&at| at < bode.h.len()).take(3) {
            span.x[span.count] = math::ln(bode.hz[at] / bode.hz[before]);
            span.h[span.count] = bode.h[at];
            span.count += 1;
        }
        span
    }

    fn gain(&self) -> Cubic {
        self.fit(self.h.map(db))
    }

    /// The phase of −`sign`·h, which is continuous where the margins are read.
    fn opposite_phase(&self, sign: f64) -> Cubic {
        let degrees = self.h.map(|h| phase(h * -sign));
        self.fit(degrees.map(|each| nearest_turn(each, degrees[0])))
    }

    fn fit(&self, mut y: [f64; 4]) -> Cubic {
        for order in 1..4 {
            for at in (order..4).rev() {
                y[at] = (y[at] - y[at - 1]) / (self.x[at] - self.x[at - order]);
            }
        }
        // Where a neighbour is missing or lies on a null, the degree is lower.
        for (order, difference) in y.iter_mut().enumerate().skip(2) {
            if order >= self.count || !difference.is_finite() {
                *difference = 0.0;
            }
        }
        Cubic { x: self.x, differences: y }
    }
}

/// In Newton's form.
struct Cubic {
    x: [f64; 4],
    differences: [f64; 4],
}

impl Cubic {
    fn at(&self, x: f64) -> f64 {
        (0..3).rev().fold(self.differences[3], |sum, k| sum * (x - self.x[k]) + self.differences[k])
    }

    /// Where it has the value `y` between its first two points, by the Illinois method.
    fn solve(&self, y: f64) -> f64 {
        let [mut old, mut new] = [0.0, self.x[1]].map(|x| (x, self.at(x) - y));
        for _ in 0..24 {
            if new.1.abs() < 1e-9 || old.1 == new.1 {
                break;
            }
            let x = (old.0 * new.1 - new.0 * old.1) / (new.1 - old.1);
            let miss = self.at(x) - y;
            old = if (miss < 0.0) == (new.1 < 0.0) { (old.0, 0.5 * old.1) } else { new };
            new = (x, miss);
        }
        new.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::log_grid;

    fn swept(low: f64, high: f64, of: impl Fn(Complex<f64>) -> Complex<f64>, check: impl Fn(Bode)) {
        let mut hz = [0.0; 122];
        log_grid(low, high, &mut hz[1..]);
        check(Bode::new(&hz, &hz.map(|hz| of(Complex::new(0.0, hz)))));
    }

    #[track_caller]
    fn assert_near(found: Option<f64>, expected: f64, allowed: f64) {
        assert!((found.unwrap() - expected).abs() < allowed, "{found:?}, expected {expected}");
    }

    #[test]
    fn three_equal_poles_have_their_closed_forms() {
        // The phase is −180° at √3, where the poles take a factor of 8.
        for (gain, sign) in [(4.0, 1.0), (27.0, 1.0), (4.0, -1.0)] {
            let cubed = |s: Complex<f64>| Complex::from(sign * gain) / (s + 1.0).powu(3);
            swept(1e-3, 1e3, cubed, |bode| {
                let unity = math::sqrt(math::pow(gain, 2.0 / 3.0) - 1.0);
                assert_near(bode.dc_gain(), db(gain.into()), 1e-12);
                assert_near(bode.bandwidth(), math::sqrt(math::pow(2.0, 1.0 / 3.0) - 1.0), 1e-5);
                assert_near(bode.unity_gain_frequency(), unity, 1e-4);
                assert_near(
                    bode.phase_margin(),
                    180.0 - 3.0 * math::atan(unity).to_degrees(),
                    2e-3,
                );
                assert_near(bode.gain_margin(), db((8.0 / gain).into()), 1e-3);
            });
        }
    }

    #[test]
    fn two_integrators_are_no_inversion() {
        // |T| is 1 at s = j, where the zero gives 45°.
        for sign in [1.0, -1.0] {
            let locked = |s: Complex<f64>| (s + 1.0) / (s * s) * sign * math::sqrt(0.5);
            swept(1e-3, 1e3, locked, |bode| {
                assert_eq!(bode.is_inverting(), sign < 0.0);
                assert_near(bode.phase_margin(), 45.0, 1e-3);
            });
        }
    }

    #[test]
    fn a_band_pass_has_edges_and_no_bandwidth_from_dc() {
        let band_pass = |s: Complex<f64>| s / (s * s + s + 1.0);
        swept(0.01, 100.0, band_pass, |bode| {
            assert_near(bode.peak_gain(), 0.0, 1e-12);
            assert_near(bode.passband()[0], 0.618_034, 1e-4);
            assert_near(bode.passband()[1], 1.618_034, 1e-4);
            assert_eq!((bode.bandwidth(), bode.gain_margin()), (None, None));
        });
    }

    #[test]
    fn the_peak_is_found_wherever_it_lies() {
        let hz: [f64; 21] = core::array::from_fn(|at| 1.0 + at as f64);
        for (length, place) in
            (1..=hz.len()).flat_map(|length| (0..length).map(move |place| (length, place)))
        {
            let mut h = hz.map(|hz| Complex::new(math::sin(hz), 0.5));
            h[place] = Complex::new(6.0, 8.0);
            assert_near(Bode::new(&hz[..length], &h[..length]).peak_gain(), 20.0, 1e-12);
        }
    }

    #[test]
    fn what_the_sweep_does_not_show_is_none() {
        swept(10.0, 100.0, |s| (s + 1.0).inv(), |bode| assert_eq!(bode.bandwidth(), None));
        let h = [2.0, f64::NAN, 0.5, 0.1].map(Complex::from);
        let broken = Bode::new(&[1.0, 2.0, 3.0, 4.0], &h);
        assert_eq!([broken.dc_gain(), broken.peak_gain(), broken.bandwidth()], [None; 3]);
        assert_eq!(Bode::new(&[], &[]).phase_margin(), None);
        let h = [2.0, 0.5].map(Complex::from);
        assert_near(Bode::new(&[1.0, 4.0], &h).unity_gain_frequency(), 2.0, 1e-9);
    }
}
