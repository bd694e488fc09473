//! The frequencies at which there is no result.

use num_complex::Complex64;
use pdd_runtime::rt::all_finite;
use pddc_base::diagnostic::Diagnostic;
use pddc_base::units::hertz;

#[derive(Clone, Copy, Default)]
pub struct Gaps {
    first: Option<f64>,
    count: usize,
}

impl Gaps {
    /// `results` has a row for each of `hz`.
    pub fn of(hz: &[f64], results: &[Complex64]) -> Self {
        if all_finite(results) {
            return Self::default();
        }
        let rows = hz.iter().zip(results.chunks(results.len() / hz.len()));
        rows.filter(|(_, row)| !all_finite(row)).map(|(&hz, _)| hz).collect()
    }

    pub fn extend(&mut self, later: Self) {
        *self = Self { first: self.first.or(later.first), count: self.count + later.count };
    }

    /// Such as "at 1 kHz and 3 more frequencies".
    pub fn place(self) -> Option<String> {
        let first = hertz(self.first?);
        Some(match self.count - 1 {
            0 => format!("at {first}"),
            1 => format!("at {first} and one more frequency"),
            more => format!("at {first} and {more} more frequencies"),
        })
    }

    pub fn warning(self) -> Option<Diagnostic> {
        let warning = Diagnostic::warning(format!("the response is not finite {}", self.place()?));
        Some(
            warning.help(
                "the circuit has a pole there, no unique solution, or one that rounding hides",
            ),
        )
    }
}

impl FromIterator<f64> for Gaps {
    fn from_iter<I: IntoIterator<Item = f64>>(hz: I) -> Self {
        hz.into_iter().fold(Self::default(), |gaps, hz| Self {
            first: gaps.first.or(Some(hz)),
            count: gaps.count + 1,
        })
    }
}
