//! LU factors at several frequencies at once, on pivots that were chosen at one.

use pddc_base::extended::{Extended, ExtendedComplex};

use super::arithmetic::{Complex, Double, Vector};
use super::layout::Layout;
use super::matrix::Matrix;

pub struct Factors<'a, V> {
    matrix: &'a Matrix,
    layout: &'a Layout,
    omega: Double<V>,
    /// The real and imaginary part of each of [`Matrix::irregular`].
    irregular: Vec<[Double<V>; 2]>,
    lower: Vec<Complex<V>>,
    upper: Vec<Complex<V>>,
    inverse_pivots: Vec<Complex<V>>,
}

impl<'a, V: Vector> Factors<'a, V> {
    #[inline(always)]
    pub fn new(matrix: &'a Matrix, layout: &'a Layout) -> Self {
        let zero = Complex::splat(0.0, 0.0);
        Self {
            matrix,
            layout,
            omega: Double::splat(Extended::ZERO),
            irregular: Vec::new(),
            lower: vec![zero; layout.below.items.len()],
            upper: vec![zero; layout.right.items.len()],
            inverse_pivots: vec![zero; layout.below.count()],
        }
    }

    /// `irregular` is by lane. `work` has a place for each row.
    #[inline(always)]
    pub fn factor(&mut self, hz: V, irregular: &[Vec<ExtendedComplex>], work: &mut [Complex<V>]) {
        self.omega = Double::splat(Extended::TAU).times(Double::new(hz));
        let parts = |sum: usize| {
            [
                Double::from_fn(|lane| irregular[lane][sum].re),
                Double::from_fn(|lane| irregular[lane][sum].im),
            ]
        };
        self.irregular = (0..self.matrix.irregular.len()).map(parts).collect();
        let (Layout { lines, below, above, .. }, zero) = (self.layout, Complex::splat(0.0, 0.0));
        work.fill(zero);
        for step in 0..work.len() {
            for &[row, number] in &lines[1][step] {
                let entry = &self.matrix.entries[number as usize];
                let mut value = Complex {
                    re: V::splat(entry.flat.high),
                    im: self.omega.high * V::splat(entry.reactive.high),
                };
                if let Some(sum) = entry.irregular {
                    let [re, im] = self.irregular[sum as usize];
                    value = value.plus(Complex { re: re.high, im: im.high });
                }
                work[row as usize] = value;
            }
            for &[earlier, place] in &above[step] {
                let earlier = earlier as usize;
                let value = std::mem::replace(&mut work[earlier], zero);
                self.upper[place as usize] = value;
                subtract(work, &below[earlier], &self.lower[below.span(earlier)], value);
            }
            let inverse = std::mem::replace(&mut work[step], zero).recip();
            self.inverse_pivots[step] = inverse;
            for (&row, multiplier) in below[step].iter().zip(&mut self.lower[below.span(step)]) {
                *multiplier = std::mem::replace(&mut work[row as usize], zero).times(inverse);
            }
        }
    }

    /// Replaces b by the x of A·x = b, or of Aᵀ·x = b.
    #[inline(always)]
    pub fn solve(&self, x: &mut [Complex<V>], is_transposed: bool) {
        let Layout { below, right, .. } = self.layout;
        let (lower, upper) = (&self.lower[..], &self.upper[..]);
        if is_transposed {
            for (step, &inverse) in self.inverse_pivots.iter().enumerate() {
                x[step] = x[step].times(inverse);
                subtract(x, &right[step], &upper[right.span(step)], x[step]);
            }
            for step in (0..x.len()).rev() {
                x[step] = remainder(x[step], &below[step], &lower[below.span(step)], x);
            }
        } else {
            for step in 0..x.len() {
                subtract(x, &below[step], &lower[below.span(step)], x[step]);
            }
            for (step, &inverse) in self.inverse_pivots.iter().enumerate().rev() {
                x[step] =
                    remainder(x[step], &right[step], &upper[right.span(step)], x).times(inverse);
            }
        }
    }

    /// Takes A·x or Aᵀ·x from `residual`, in extended precision.
    #[inline(always)]
    pub fn reduce(&self, residual: &mut [Complex<V>], x: &[Complex<V>], is_transposed: bool) {
        let lines = &self.layout.lines[usize::from(is_transposed)];
        for (line, residual) in residual.iter_mut().enumerate() {
            let (mut re, mut im) = (Double::new(residual.re), Double::new(residual.im));
            for &[other, number] in &lines[line] {
                let (entry, x) = (&self.matrix.entries[number as usize], x[other as usize]);
                re.subtract_product(Double::splat(entry.flat), x.re);
                im.subtract_product(Double::splat(entry.flat), x.im);
                if entry.reactive.high != 0.0 {
                    let susceptance = self.omega.times(Double::splat(entry.reactive));
                    re.subtract_product(susceptance, -x.im);
                    im.subtract_product(susceptance, x.re);
                }
                if let Some(sum) = entry.irregular {
                    let [real, imaginary] = self.irregular[sum as usize];
                    re.subtract_product(real, x.re);
                    re.subtract_product(imaginary, -x.im);
                    im.subtract_product(real, x.im);
                    im.subtract_product(imaginary, x.re);
                }
            }
            *residual = Complex { re: re.rounded(), im: im.rounded() };
        }
    }
}

/// `start`, less the product of a sparse line and `x`.
#[inline(always)]
fn remainder<V: Vector>(
    mut start: Complex<V>,
    places: &[u32],
    line: &[Complex<V>],
    x: &[Complex<V>],
) -> Complex<V> {
    for (&place, &entry) in places.iter().zip(line) {
        start = start.less_product(entry, x[place as usize]);
    }
    start
}

/// Takes a multiple of a sparse line from `work`.
#[inline(always)]
fn subtract<V: Vector>(
    work: &mut [Complex<V>],
    rows: &[u32],
    column: &[Complex<V>],
    factor: Complex<V>,
) {
    for (&row, &entry) in rows.iter().zip(column) {
        work[row as usize] = work[row as usize].less_product(entry, factor);
    }
}
