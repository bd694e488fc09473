//! Solves a point in extended precision, and declines where that too has cancelled to rounding.
//!
//! It solves twice, with values that differ in their last bits, so that every rounding differs.

use pddc_base::extended::ExtendedComplex;
use pddc_base::random::Random;
use pddc_circuit::system::{Lu, Reference};

use super::refine::Side;

/// No frequency is so near a pole that this would move a result.
const STIR: f64 = 1e-30;
const AGREEMENT: f64 = 1e-10;

/// By side, the unknowns.
pub fn solve(reference: &Reference, sides: &[Side], hz: f64) -> Option<Vec<Vec<ExtendedComplex>>> {
    let s = ExtendedComplex::at_frequency(hz);
    let (own, stirred) =
        (reference.factor(s)?, reference.perturbed(STIR, &mut Random::new(2)).factor(s)?);
    ((own.log_determinant() - stirred.log_determinant()).abs() < AGREEMENT).then_some(())?;
    let solve = |side: &Side| {
        let [own, stirred] = [&own, &stirred].map(|lu: &Lu| {
            let mut rhs = vec![ExtendedComplex::ZERO; reference.system.rows];
            side.rhs.iter().for_each(|&(row, value)| rhs[row] += value.into());
            if side.is_transposed { lu.solve_transposed(&rhs) } else { lu.solve(rhs) }
        });
        let agrees = side.probes.iter().all(|probe| {
            let [own, stirred] = [&own, &stirred].map(|all| Reference::measure(probe, all));
            let (size, moved) = (own.size(), (own - stirred).size());
            // Of a null there is nothing but rounding.
            moved <= AGREEMENT * size || size + moved <= side.negligible()
        });
        agrees.then_some(own)
    };
    sides.iter().map(solve).collect()
}
