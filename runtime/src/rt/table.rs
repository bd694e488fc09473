//! Runs routines that are too long for rustc as straight lines of code.
//!
//! An instruction is a `u64`: from the top, four slot numbers of 15 bits (`d`, `a`, `b`, `c`) and
//! an opcode of 4. Loads and stores take `b` and `c` together as an index.

use super::lanes::{Lanes, Real, Rows};

pub const FIELD_BITS: u32 = 15;
/// Slots that always hold 0 and 1, so that sums and products are multiply-adds too.
pub const ZERO_SLOT: usize = 0;
pub const ONE_SLOT: usize = 1;

/// d = c + a·b
pub const MUL_ADD: u64 = 0;
/// d = c − a·b
pub const NEG_MUL_ADD: u64 = 1;
/// d = input `index`
pub const INPUT: u64 = 2;
/// d = constant `index`
pub const CONSTANT: u64 = 3;
/// d = the frequency
pub const HZ: u64 = 4;
/// result `index` = a
pub const OUTPUT: u64 = 5;
pub const DIV: u64 = 6;
pub const CONDUCTANCE: u64 = 7;
pub const PEAK: u64 = 8;
pub const UNSCALE: u64 = 9;
pub const REQUIRE: u64 = 10;
/// d = function `b` of a and c
pub const CALL: u64 = 11;
/// d = b where a is not zero, and c where it is
pub const SELECT: u64 = 12;

pub struct Table<'a, R> {
    pub code: &'a [u64],
    pub constants: &'a [R],
    pub functions: &'a [fn(f64, f64) -> f64],
}

/// Where a table's inputs come from.
pub trait Inputs<L> {
    fn input(&self, index: usize) -> L;
}

impl<L: Lanes, const N: usize> Inputs<L> for Rows<'_, L::Real, N> {
    #[inline(always)]
    fn input(&self, index: usize) -> L {
        L::gather(self, index)
    }
}

/// Values that are the same in every lane.
pub struct Prepared<'a, R>(pub &'a [R]);

impl<L: Lanes> Inputs<L> for Prepared<'_, L::Real> {
    #[inline(always)]
    fn input(&self, index: usize) -> L {
        L::splat(*self.0.get(index).unwrap_or(&L::Real::NAN))
    }
}

impl<R: Real> Table<'_, R> {
    /// Runs in `SLOTS` slots, a power of two.
    #[inline(always)]
    pub fn run<L: Lanes<Real = R>, const SLOTS: usize>(
        &self,
        inputs: &impl Inputs<L>,
        hz: L,
        results: &mut [L],
        scratch: &mut [R],
    ) {
        with_slots::<L, SLOTS, _>(
            scratch,
            #[inline(always)]
            |slots| {
                let [zero, one, ..] = &mut slots[..] else { return };
                (*zero, *one) = (L::splat(R::ZERO).store(), L::splat(R::ONE).store());
                for &word in self.code {
                    let ([d, a, b, c], index) = decode(word, SLOTS);
                    let (a, b, c) = (L::load(slots[a]), L::load(slots[b]), L::load(slots[c]));
                    let value = match word & 15 {
                        _ if word & 14 == MUL_ADD => a.flip(word & NEG_MUL_ADD).mul_add(b, c),
                        INPUT => inputs.input(index),
                        CONSTANT => L::splat(*self.constants.get(index).unwrap_or(&R::NAN)),
                        HZ => hz,
                        OUTPUT => {
                            results.get_mut(index).into_iter().for_each(|result| *result = a);
                            continue;
                        }
                        DIV => a / b,
                        CONDUCTANCE => a.conductance(),
                        PEAK => a.peak(b),
                        UNSCALE => a.unscale(),
                        REQUIRE => a.require(b, c),
                        SELECT => a.select(b, c),
                        _ => match self.functions.get(index >> FIELD_BITS) {
                            Some(&function) => a.map(function, c),
                            None => continue,
                        },
                    };
                    slots[d] = value.store();
                }
            },
        );
    }
}

/// An instruction's slots, and its index. `slots` is a power of two.
#[inline(always)]
pub fn decode(word: u64, slots: usize) -> ([usize; 4], usize) {
    // Masking lets the compiler drop every bounds check.
    let mask = (slots - 1) & ((1 << FIELD_BITS) - 1);
    let field = |place: u32| (word >> (4 + place * FIELD_BITS)) as usize & mask;
    ([field(3), field(2), field(1), field(0)], (word >> 4) as usize & ((1 << (2 * FIELD_BITS)) - 1))
}

/// Runs `work` with the instructions of `L`, on slots in `scratch` if they fit and else on the stack.
#[inline(always)]
pub fn with_slots<L: Lanes, const SLOTS: usize, T>(
    scratch: &mut [L::Real],
    work: impl FnOnce(&mut [L::Array; SLOTS]) -> T,
) -> T {
    let run = |slots: &mut [L::Array; SLOTS]| {
        L::outline(
            #[inline(always)]
            || work(slots),
        )
    };
    match L::slots(scratch).first_chunk_mut::<SLOTS>() {
        Some(slots) => run(slots),
        // A constant is built in place. An array that is moved may take the stack twice.
        None => L::Real::outline(|| run(&mut const { Aligned([L::ZEROS; SLOTS]) }.0)),
    }
}

/// Keeps vectors within cache lines.
#[repr(align(64))]
pub struct Aligned<T>(pub T);
