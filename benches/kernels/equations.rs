//! A circuit's nodal equations in compressed columns, as the peers take them.

use std::f64::consts::TAU;

use num_complex::Complex64;

#[derive(Default)]
pub struct Equations {
    pub band: [f64; 2],
    pub starts: Vec<usize>,
    pub rows: Vec<usize>,
    /// G + jC. They are summed beforehand, so a peer pays nothing for new parameters.
    pub entries: Vec<Complex64>,
    pub drive: Vec<Complex64>,
    probe: Vec<(usize, f64)>,
}

impl Equations {
    pub fn parse(text: &str) -> Self {
        let mut equations = Self::default();
        for (kind, numbers) in text.lines().filter_map(|line| line.split_once(' ')) {
            let numbers: Vec<f64> =
                numbers.split(' ').map(|number| number.parse().unwrap()).collect();
            match (kind, &numbers[..]) {
                ("size", &[size]) => equations.drive = vec![Complex64::ZERO; size as usize],
                ("band", &[low, high]) => equations.band = [low, high],
                ("entry", &[row, column, conductance, capacitance]) => {
                    equations.starts.resize(column as usize + 1, equations.rows.len());
                    equations.rows.push(row as usize);
                    equations.entries.push(Complex64::new(conductance, capacitance));
                }
                ("drive", &[row, sign]) => equations.drive[row as usize] = sign.into(),
                ("probe", &[column, sign]) => equations.probe.push((column as usize, sign)),
                _ => panic!("unknown line: {kind}"),
            }
        }
        equations.starts.push(equations.rows.len());
        equations
    }

    /// `count` frequencies, evenly spread over the band's decades.
    pub fn frequencies(&self, count: usize) -> Vec<f64> {
        let [low, high] = self.band;
        (0..count).map(|step| low * (high / low).powf(step as f64 / (count - 1) as f64)).collect()
    }

    pub fn stamp(&self, hz: f64, values: &mut [Complex64]) {
        for (value, entry) in values.iter_mut().zip(&self.entries) {
            *value = Complex64::new(entry.re, TAU * hz * entry.im);
        }
    }

    pub fn response(&self, solution: &[Complex64]) -> Complex64 {
        self.probe.iter().map(|&(column, sign)| solution[column] * sign).sum()
    }
}
