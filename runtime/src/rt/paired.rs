//! Runs tables whose values are complex. One instruction then does the work of four.
//!
//! The instructions are those of real tables, and three more. Any that takes or gives only reals
//! uses the real parts. `DIV` divides by a real.

use super::lanes::{Lanes, Real};
use super::table::*;

/// d = j·a
pub const TIMES_J: u64 = 13;
pub const REAL_PART: u64 = 14;
pub const COMPLEX_DIV: u64 = 15;

impl<R: Real> Table<'_, R> {
    /// As `run`. Two slots make one value.
    #[inline(always)]
    pub fn run_paired<L: Lanes<Real = R>, const SLOTS: usize>(
        &self,
        inputs: &impl Inputs<L>,
        hz: L,
        results: &mut [L],
        scratch: &mut [R],
    ) {
        with_slots::<L, SLOTS, _>(
            scratch,
            #[inline(always)]
            |slots| self.execute_paired(inputs, hz, results, slots.as_chunks_mut().0),
        );
    }

    #[inline(always)]
    fn execute_paired<L: Lanes<Real = R>>(
        &self,
        inputs: &impl Inputs<L>,
        hz: L,
        results: &mut [L],
        slots: &mut [[L::Array; 2]],
    ) {
        let (zero, one) = (L::splat(R::ZERO), L::splat(R::ONE));
        let [first, second, ..] = slots else { return };
        (*first, *second) = ([zero.store(); 2], [one.store(), zero.store()]);
        for &word in self.code {
            let ([d, a, b, c], index) = decode(word, slots.len());
            let (a, b, c) = (load::<L>(slots[a]), load::<L>(slots[b]), load::<L>(slots[c]));
            if word & 14 == MUL_ADD {
                let sign = word & NEG_MUL_ADD;
                let [re, im] = mul_add([a[0].flip(sign), a[1].flip(sign)], b, c);
                slots[d] = [re.store(), im.store()];
                continue;
            }
            let [re, im] = match word & 15 {
                INPUT => [inputs.input(index), zero],
                CONSTANT => [L::splat(*self.constants.get(index).unwrap_or(&R::NAN)), zero],
                HZ => [hz, zero],
                OUTPUT => {
                    results.get_mut(index).into_iter().for_each(|result| *result = a[0]);
                    continue;
                }
                DIV => [a[0] / b[0], a[1] / b[0]],
                CONDUCTANCE => [a[0].conductance(), zero],
                PEAK => [a[0].peak(a[1]).peak(b[0].peak(b[1])), zero],
                UNSCALE => [a[0].unscale(), zero],
                REQUIRE => [a[0].require(b[0], c[0]), a[1]],
                SELECT => [a[0].select(b[0], c[0]), a[0].select(b[1], c[1])],
                TIMES_J => [-a[1], a[0]],
                REAL_PART => [a[0], zero],
                COMPLEX_DIV => {
                    let scale = one / b[1].mul_add(b[1], b[0] * b[0]);
                    mul_add(a, [b[0] * scale, -b[1] * scale], [zero; 2])
                }
                _ => match self.functions.get(index >> FIELD_BITS) {
                    Some(&function) => [a[0].map(function, c[0]), zero],
                    None => continue,
                },
            };
            slots[d] = [re.store(), im.store()];
        }
    }
}

#[inline(always)]
fn load<L: Lanes>([re, im]: [L::Array; 2]) -> [L; 2] {
    [L::load(re), L::load(im)]
}

#[inline(always)]
fn mul_add<L: Lanes>(a: [L; 2], b: [L; 2], c: [L; 2]) -> [L; 2] {
    [a[1].neg_mul_add(b[1], a[0].mul_add(b[0], c[0])), a[1].mul_add(b[0], a[0].mul_add(b[1], c[1]))]
}
