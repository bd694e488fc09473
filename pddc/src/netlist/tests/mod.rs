//! Netlists in, responses out. The expected values are closed forms.

mod devices;
mod elements;
mod expressions;
mod files;
mod limits;
mod pitfalls;
mod ports;
mod recording;
mod saving;

use num_complex::Complex64;

use super::ReadOptions;
use crate::diagnostic::{Report, Result};
use crate::problem::testing::attempt;
use crate::problem::{self, Problem, Request};
use crate::system::{Reference, Values};

/// Unless a test says otherwise, ω is this many rad/s.
const OMEGA: f64 = 1000.0;

fn at(problem: &Problem, omega: f64) -> Result<Complex64> {
    // A symbol with no nominal value is taken as 2.
    let nominal: Vec<_> = problem.symbols.iter().map(|s| s.nominal.unwrap_or(2.0)).collect();
    solve(problem, &nominal, omega)
}

fn solve(problem: &Problem, symbols: &[f64], omega: f64) -> Result<Complex64> {
    let reference = Reference::new(problem, Values::new(problem, symbols));
    let transfers = reference.transfer(Complex64::new(0.0, omega).into());
    let first = transfers.ok_or_else(|| problem::singular(problem))?[0];
    Ok(Complex64::new(first.re.high, first.im.high))
}

/// The result of reading a netlist, with all that was said about it.
struct Outcome {
    problem: Option<Problem>,
    response: Option<Complex64>,
    messages: String,
}

impl Outcome {
    fn new(problem: Result<Problem>, report: &Report) -> Self {
        let response =
            problem.as_ref().map_err(Clone::clone).and_then(|problem| at(problem, OMEGA));
        let all = report.remarks.iter().chain(response.as_ref().err());
        let messages = all.map(|remark| report.render(remark, false) + "\n").collect();
        Self { problem: problem.ok(), response: response.ok(), messages }
    }

    #[track_caller]
    fn gives(&self, expected: impl Into<Complex64>) -> &Self {
        let expected = expected.into();
        let Some(response) = self.response else { panic!("{}", self.messages) };
        assert!(
            (response - expected).norm() <= 1e-12 * expected.norm(),
            "{response} is not {expected}"
        );
        self
    }

    #[track_caller]
    fn says(&self, text: &str) -> &Self {
        assert!(self.messages.contains(text), "no `{text}` in:\n{}", self.messages);
        self
    }

    #[track_caller]
    fn quietly(&self) -> &Self {
        assert_eq!(self.messages, "");
        self
    }

    #[track_caller]
    fn fails(&self, text: &str) -> &Self {
        assert_eq!(self.response, None, "{}", self.messages);
        self.says(text)
    }
}

/// ` / ` separates lines, and `V1 in 0 AC 1` comes first.
fn run(lines: &str) -> Outcome {
    probe(lines, "v(out)")
}

fn probe(lines: &str, output: &str) -> Outcome {
    let request = Request { outputs: vec![output.into()], ..Request::default() };
    run_with(&format!("V1 in 0 AC 1 / {lines}"), &ReadOptions::default(), &request)
}

fn run_with(lines: &str, options: &ReadOptions, request: &Request) -> Outcome {
    let mut report = Report::default();
    let problem = attempt(&lines.replace(" / ", "\n"), options, request, &mut report);
    Outcome::new(problem, &report)
}

fn complex(re: f64, im: f64) -> Complex64 {
    Complex64::new(re, im)
}

/// The value of an expression, as the gain of a source. `lines` come after it.
#[track_caller]
fn value_of(expression: &str, lines: &str) -> f64 {
    let outcome = run(&format!("E1 out 0 in 0 {{{expression}}} / {lines}"));
    outcome.response.unwrap_or_else(|| panic!("{}", outcome.messages)).re
}

fn fields(outcome: &Outcome) -> Vec<&str> {
    let problem = outcome.problem.as_ref().unwrap_or_else(|| panic!("{}", outcome.messages));
    problem.symbols.iter().map(|symbol| symbol.field.as_str()).collect()
}
