//! Takes common operands out of a sum of products, and prices the result.
//!
//! The products of one sum that share an operand form a star: a·x + a·y is a·(x + y), which is the
//! one multiplication of a PDD's vertex. Stars of one join with the same x + y add it up once.

use super::lookup::Lookup;
use super::value::Value;
use super::{Goal, Product};

#[derive(Clone, Copy)]
struct Star {
    /// The number of the sum that the rest describes.
    stamp: u32,
    /// The products that have this operand.
    candidates: u64,
    /// The sum of the other operands of those that it takes.
    sum: Value,
    coefficients: u64,
    longest: u64,
}

const IDLE: Star = Star { stamp: 0, candidates: 0, sum: Value::ZERO, coefficients: 0, longest: 0 };

pub struct Stars {
    /// The price of a multiply-add, where an addition costs 1.
    pub multiply: u64,
    /// Whether the right operands may be added up. A flat diagram's leaves are not.
    add_right: bool,
    stars: [Vec<Star>; 2],
    stamp: u32,
    seen: Lookup,
    /// For each product of the last sum: the side of the operand that was taken out.
    pub centres: Vec<usize>,
}

impl Stars {
    pub fn new(goal: Goal, add_right: bool) -> Self {
        let multiply = match goal {
            Goal::Vertices => 3,
            Goal::Coefficients => 1,
        };
        let (stars, seen) = Default::default();
        Self { multiply, add_right, stars, stamp: 0, seen, centres: Vec::new() }
    }

    /// Starts a join of these operands.
    pub fn begin(&mut self, values: [&[Value]; 2]) {
        self.seen.clear();
        for (stars, values) in self.stars.iter_mut().zip(values) {
            if stars.len() < values.len() {
                stars.resize(values.len(), IDLE);
            }
        }
    }

    /// Sets `centres`, and gives the price of the sum.
    pub fn factor(&mut self, sum: &[Product], values: [&[Value]; 2]) -> u64 {
        self.stamp += 1;
        self.centres.clear();
        let [left_stars, right_stars] = &mut self.stars;
        let stars = [&mut left_stars[..], &mut right_stars[..]];
        let mut index = 0;
        while index < sum.len() {
            let operands = [sum[index].left as usize, sum[index].right as usize];
            let mut side = 0;
            while side < 2 {
                let star = &mut stars[side][operands[side]];
                if star.stamp != self.stamp {
                    *star = Star { stamp: self.stamp, ..IDLE };
                }
                star.candidates += 1;
                side += 1;
            }
            index += 1;
        }
        for product in sum {
            let operands = [product.left as usize, product.right as usize];
            let pair = [values[0][operands[0]], values[1][operands[1]]];
            let (m, n) = (pair[0].coefficients(), pair[1].coefficients());
            let (lefts, rights) =
                (stars[0][operands[0]].candidates, stars[1][operands[1]].candidates);
            // Each side's additions and share of one multiplication, times lefts × rights.
            let whole = self.multiply * m * n;
            let by_left = (n * (lefts - 1) + whole) * rights;
            let by_right = (m * (rights - 1) + whole) * lefts;
            let centre = (!self.add_right || (by_right, lefts) <= (by_left, rights)) as usize;
            self.centres.push(centre);
            let (star, other) = (&mut stars[centre][operands[centre]], pair[centre ^ 1]);
            star.sum.add(other, product.factor);
            let length = other.coefficients();
            star.coefficients += length;
            if length > star.longest {
                star.longest = length;
            }
        }
        let (mut price, mut longest_addend) = (0, 0);
        let centres = &self.centres[..];
        index = 0;
        while index < sum.len() {
            let centre = centres[index];
            let operand = if centre == 0 { sum[index].left } else { sum[index].right } as usize;
            index += 1;
            let (star, shared) = (&mut stars[centre][operand], values[centre][operand]);
            if star.longest == 0 {
                continue;
            }
            if star.coefficients > star.longest {
                let ticket = self.stamp.wrapping_mul(0x1_0001).wrapping_add(index as u32);
                if self.seen.get_or_insert((star.sum.magnitude(), centre as u64), ticket) == ticket
                {
                    price += star.coefficients - star.longest;
                }
            }
            star.longest = 0;
            let coefficients = shared.coefficients() * star.sum.coefficients();
            if !shared.unit && !star.sum.unit {
                price += self.multiply * coefficients;
            } else {
                price += coefficients;
                if coefficients > longest_addend {
                    longest_addend = coefficients;
                }
            }
        }
        // One addend starts the sum.
        price - longest_addend
    }
}
