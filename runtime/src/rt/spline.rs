//! Smooth tables of a device's currents and admittances, over its voltages and its geometry.
//!
//! Each quantity is a sum over a few channels. A channel is a cubic spline in the voltages times one
//! in the geometry, and a row holds one coefficient of every channel.

use super::lanes::Lanes;

/// The most axes of the voltages, and of the geometry.
pub const MOST_AXES: usize = 3;
/// The most channels that are summed at once. The rows are followed by as many spare numbers.
pub const BLOCK: usize = 8;

/// One interval of an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    /// The first of its coefficients, and their number.
    pub first: usize,
    pub order: usize,
    /// By power and then by coefficient: its weight, as a cubic in the coordinate less the piece's end.
    pub cubics: [[f64; 4]; 4],
}

#[derive(Clone, Copy)]
pub struct Axis<'a> {
    /// Where it starts, and where each piece ends.
    pub ends: &'a [f64],
    pub pieces: &'a [Piece],
}

#[derive(Clone, Copy)]
pub struct Splines<'a> {
    pub voltages: &'a [Axis<'a>],
    pub geometry: &'a [Axis<'a>],
    /// The first channel of each quantity, and then the number of channels.
    pub starts: &'a [usize],
    /// The rows, with the first axis running fastest.
    pub by_voltage: &'a [i16],
    pub by_geometry: &'a [f32],
}

/// Where a coordinate lies on its axis.
#[derive(Clone, Copy)]
pub struct Place {
    /// Of the coefficients that count. Past `order` of them, the last is repeated with no weight.
    pub offsets: [usize; 4],
    pub order: usize,
    pub values: [f64; 4],
    pub slopes: [f64; 4],
}

const NOWHERE: Place =
    Place { offsets: [0; 4], order: 1, values: [1.0, 0.0, 0.0, 0.0], slopes: [0.0; 4] };

/// `stride` is the distance between this axis's coefficients, and becomes that of the next axis.
/// Outside the axis, every weight is NaN.
#[inline(always)]
pub fn place(axis: Option<&Axis>, x: f64, stride: &mut usize) -> Place {
    let Some(&Axis { ends: [start, inner @ .., end], pieces: pieces @ [.., last] }) = axis else {
        return NOWHERE;
    };
    let index = inner.partition_point(|&end| end < x);
    let &Piece { first, order, cubics: [a, b, c, d] } = pieces.get(index).unwrap_or(last);
    let t = if *start <= x && x <= *end { x - inner.get(index).unwrap_or(end) } else { f64::NAN };
    let mut place = Place { order, ..NOWHERE };
    for at in 0..4 {
        place.offsets[at] = (first + at.min(order.wrapping_sub(1))) * *stride;
        place.values[at] = (a[at] + t * b[at]) + t * t * (c[at] + t * d[at]);
        place.slopes[at] = (b[at] + 2.0 * t * c[at]) + 3.0 * t * t * d[at];
    }
    *stride *= last.first + last.order;
    place
}

/// In rows of `length` numbers.
#[inline(always)]
pub fn places(axes: &[Axis], coordinate: impl Fn(usize) -> f64, mut length: usize) -> [Place; 3] {
    [
        place(axes.first(), coordinate(0), &mut length),
        place(axes.get(1), coordinate(1), &mut length),
        place(axes.get(2), coordinate(2), &mut length),
    ]
}

/// The channels from `first` on at some places, and with `SLOPES` their slopes along each axis.
#[inline(always)]
pub fn interpolate<L: Lanes<Real = f64>, T: Copy + Into<f64>, const SLOPES: bool>(
    rows: &[T],
    first: usize,
    [a, b, c]: &[Place; MOST_AXES],
) -> [L; 4] {
    let zero = L::splat(0.0);
    let Some(last) = rows.len().checked_sub(BLOCK) else { return [L::splat(f64::NAN); 4] };
    let mut volume = [zero; 4];
    for k in (0..c.order).map(|k| k % 4) {
        let mut plane = [zero; 3];
        for j in (0..b.order).map(|j| j % 4) {
            let (mut line, start) = ([zero; 2], first + c.offsets[k] + b.offsets[j]);
            for i in 0..4 {
                // The limit is never reached, and takes the place of a bounds check.
                let row = &rows[(start + a.offsets[i]).min(last)..][..BLOCK];
                let terms = L::from_fn(|lane| row[lane % BLOCK].into());
                line[0] = terms.mul_add(L::splat(a.values[i]), line[0]);
                if SLOPES {
                    line[1] = terms.mul_add(L::splat(a.slopes[i]), line[1]);
                }
            }
            plane[0] = line[0].mul_add(L::splat(b.values[j]), plane[0]);
            if SLOPES {
                plane[1] = line[1].mul_add(L::splat(b.values[j]), plane[1]);
                plane[2] = line[0].mul_add(L::splat(b.slopes[j]), plane[2]);
            }
        }
        volume[0] = plane[0].mul_add(L::splat(c.values[k]), volume[0]);
        if SLOPES {
            volume[1] = plane[1].mul_add(L::splat(c.values[k]), volume[1]);
            volume[2] = plane[2].mul_add(L::splat(c.values[k]), volume[2]);
            volume[3] = plane[0].mul_add(L::splat(c.slopes[k]), volume[3]);
        }
    }
    volume
}
