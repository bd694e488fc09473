//! What ngspice found for the nonlinear circuit that a problem stands for.

use num_complex::Complex64;

use super::{Expected, Probe, Problem};
use crate::{GROUND, Simulation};

impl Expected {
    pub fn new(problem: &Problem, simulation: Simulation) -> Option<Self> {
        let Simulation { hz, drive, voltages, currents } = simulation;
        let sources = drive.iter().map(|id| problem.sources.iter().position(|source| source == id));
        let voltage = |node| match node {
            GROUND => Some(vec![Complex64::ZERO; hz.len()]),
            _ => voltages.get(node.index())?.clone(),
        };
        let response = |probe| match probe {
            Probe::Voltage([plus, minus]) => {
                Some(voltage(plus)?.iter().zip(voltage(minus)?).map(|(a, b)| a - b).collect())
            }
            Probe::Current(source) => currents.get(source.index())?.clone(),
        };
        let responses = problem.outputs.iter().map(|output| response(output.probe)).collect();
        Some(Self { sources: sources.collect::<Option<_>>()?, responses, hz })
    }
}
