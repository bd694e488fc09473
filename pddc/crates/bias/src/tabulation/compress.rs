//! Turns a quantity's samples into a few channels of spline coefficients.

/// The most channels of one quantity.
const MOST_CHANNELS: usize = 24;
const POWER_STEPS: usize = 3;

/// A function of the voltages times one of the geometry.
pub struct Channel {
    pub by_voltage: Vec<f64>,
    pub by_geometry: Vec<f64>,
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

/// Takes the leading singular vectors off `rows`, which are by voltage and then by geometry, until
/// what is left of each, times its weight, is within `allowed`. There is at least one.
pub fn channels(mut rows: Vec<Vec<f64>>, weights: &[f64], allowed: f64) -> Vec<Channel> {
    let mut channels = Vec::new();
    while channels.len() < MOST_CHANNELS.min(rows[0].len()) {
        let errors = rows.iter().zip(weights).map(|(row, weight)| weight * peak(row));
        let Some((worst, error)) = errors.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else {
            break;
        };
        if error <= allowed && !channels.is_empty() {
            break;
        }
        let mut direction = rows[worst].clone();
        for _ in 0..POWER_STEPS {
            let mut next = vec![0.0; direction.len()];
            for (row, weight) in rows.iter().zip(weights) {
                let share = weight * weight * dot(row, &direction);
                next.iter_mut().zip(row).for_each(|(sum, value)| *sum += share * value);
            }
            let length = dot(&next, &next).sqrt().max(f64::MIN_POSITIVE);
            direction = next.into_iter().map(|value| value / length).collect();
        }
        let by_voltage: Vec<_> = rows.iter().map(|row| dot(row, &direction)).collect();
        for (row, share) in rows.iter_mut().zip(&by_voltage) {
            row.iter_mut().zip(&direction).for_each(|(value, along)| *value -= share * along);
        }
        channels.push(Channel { by_voltage, by_geometry: direction });
    }
    channels
}

/// From values on a grid, whose first axis runs fastest, to coefficients. `fits` has each axis's matrix.
pub fn fitted(mut values: Vec<f64>, fits: &[Vec<Vec<f64>>]) -> Vec<f64> {
    let mut stride = 1;
    for fit in fits {
        let coefficient = |at: usize| {
            let row = at / stride % fit.len();
            fit[row]
                .iter()
                .zip(values[at - row * stride..].iter().step_by(stride))
                .map(|(weight, value)| weight * value)
                .sum()
        };
        values = (0..values.len()).map(coefficient).collect();
        stride *= fit.len();
    }
    values
}

impl Channel {
    /// In whole numbers for the voltages, as small as will keep the rounding well within `allowed`.
    pub fn rounded(&self, allowed: f64) -> (Vec<i16>, Vec<f32>) {
        let step = (0.5 * allowed / peak(&self.by_geometry).max(1e-30))
            .max(peak(&self.by_voltage) / f64::from(i16::MAX));
        let whole = self.by_voltage.iter().map(|value| (value / step).round() as i16);
        (whole.collect(), self.by_geometry.iter().map(|value| (value * step) as f32).collect())
    }
}
