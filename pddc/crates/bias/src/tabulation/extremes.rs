//! Designs near those corners of the ranges that drive a device's voltages furthest.
//!
//! A voltage that five symbols push has its extreme at one corner in 32, which random ones may miss.

use crate::following::along;

/// As a share of each range. Next to no design lies beyond in all of them at once, and at the very
/// corner an amplifier is often at a rail, which would make its tables a quarter larger.
const REACH: f64 = 0.9;

/// For each pin, the designs at which some member's voltage tends to be least and greatest.
/// `volts` is by design, then by member and by pin.
pub fn extreme_designs(
    ranges: &[[f64; 2]],
    designs: &[&[f64]],
    volts: &[Vec<[f64; 3]>],
) -> Vec<Vec<f64>> {
    let corner = |pin: usize, sign: f64| {
        let of_members = |members: &Vec<[f64; 3]>| {
            members.iter().map(|volts| sign * volts[pin]).fold(f64::NEG_INFINITY, f64::max)
        };
        let reached: Vec<_> = volts.iter().map(of_members).collect();
        let mean = reached.iter().sum::<f64>() / reached.len() as f64;
        let end = |(symbol, ends): (usize, &[f64; 2])| {
            let each = designs.iter().zip(&reached);
            let covariance: f64 = each.map(|(design, own)| design[symbol] * (own - mean)).sum();
            along(*ends, if covariance > 0.0 { REACH } else { 1.0 - REACH })
        };
        // A voltage that a source holds has no extreme.
        let moves = reached.iter().any(|own| (own - mean).abs() > 1e-3);
        moves.then(|| ranges.iter().enumerate().map(end).collect())
    };
    (0..3).flat_map(|pin| [-1.0, 1.0].map(|sign| corner(pin, sign))).flatten().collect()
}

#[cfg(test)]
mod tests {
    use pddc_base::random::Random;

    use super::*;
    use crate::following::draw;

    #[test]
    fn a_voltage_that_five_symbols_push_has_a_design_near_both_its_corners() {
        let (ranges, random) = ([[1.0, 4.0]; 5], &mut Random::new(1));
        let designs: Vec<_> = (0..70).map(|_| draw(&ranges, false, random)).collect();
        let gate = |x: &Vec<f64>| vec![[0.3, (x[0] * x[2] * x[3] / (x[1] * x[4])).sqrt(), 0.0]];
        let volts: Vec<_> = designs.iter().map(gate).collect();
        let designs: Vec<_> = designs.iter().map(Vec::as_slice).collect();
        let [low, high] = [1.0 - REACH, REACH].map(|share| along([1.0, 4.0], share));
        let expected = [[low, high, low, low, high], [high, low, high, high, low]];
        assert_eq!(extreme_designs(&ranges, &designs, &volts), expected);
    }
}
