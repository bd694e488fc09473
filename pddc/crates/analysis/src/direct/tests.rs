use std::f64::consts::TAU;

use num_complex::Complex64;
use pddc_base::diagnostic::Report;
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_circuit::problem::{Problem, Request};
use pddc_circuit::system::{Reference, Values};
use pddc_testing::problems::{attempt, problem};
use pddc_testing::random_circuit::{Recipe, random_circuit};

use super::{Chain, Direct};
use crate::noise::Noise;
use crate::nominal_values;

const BAND: [f64; 2] = [10.0, 1e5];

fn random_problems(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (u64, Problem, Vec<f64>)> {
    seeds.filter_map(|seed| {
        let circuit = random_circuit(seed, &Recipe::EVERYTHING);
        let request =
            Request { inputs: circuit.inputs, outputs: circuit.outputs, ..Default::default() };
        let text = format!("* {}", circuit.text);
        let problem = attempt(&text, &Default::default(), &request, &mut Report::default()).ok()?;
        let symbols = nominal_values(&problem).ok()?;
        Some((seed, problem, symbols))
    })
}

fn exact(problem: &Problem, symbols: &[f64], hz: f64) -> Vec<ExtendedComplex> {
    Reference::new(problem, Values::new(problem, symbols))
        .transfer(ExtendedComplex::at_frequency(hz))
        .unwrap()
}

#[test]
fn random_circuits_have_the_references_response_over_fifteen_decades() {
    let hz: Vec<_> = (-4..11).map(|decade| 1.3 * 10f64.powi(decade)).collect();
    let (mut regular, mut without_reference, mut condensed_points) = (0, 0, 0);
    for (seed, problem, symbols) in random_problems(0..300) {
        let direct = Direct::new(&problem, &symbols, BAND);
        let reference = Reference::new(&problem, Values::new(&problem, &symbols));
        assert_eq!(direct.is_some(), reference.is_regular(BAND), "seed {seed}");
        let Some(direct) = direct else { continue };
        let expected = hz.iter().map(|&hz| exact(&problem, &symbols, hz));
        let rows = direct.refined(&hz).into_iter().zip(direct.condensed(&hz));
        for ((refined, condensed), expected) in rows.zip(expected) {
            condensed_points += usize::from(condensed.is_some());
            let check = |found: Vec<Complex64>, tolerance: f64, floor: f64| {
                assert_eq!(found.len(), expected.len());
                for (found, expected) in found.into_iter().zip(expected.iter().map(|h| h.rounded()))
                {
                    let allowed = tolerance * expected.norm() + floor;
                    assert!(
                        (found - expected).norm() <= allowed,
                        "seed {seed}: {found:e}, {expected:e}"
                    );
                }
            };
            // Where the response is 0, the reference has only its rounding.
            check(refined.unwrap(), 1e-13, 1e-19);
            condensed.into_iter().for_each(|found| check(found, 1e-15, 1e-19));
        }
        regular += 1;
        without_reference += usize::from(direct.reference.get().is_none());
    }
    assert!(
        regular > 120 && 4 * without_reference > 3 * regular,
        "{without_reference} of {regular}"
    );
    assert!(2 * condensed_points > regular * hz.len(), "{condensed_points} points of {regular}");
}

#[test]
fn gradients_match_differences_and_noise_the_reference() {
    let hz = 1234.5;
    for (seed, problem, symbols) in random_problems(300..360) {
        let Some(direct) = Direct::new(&problem, &symbols, BAND) else { continue };
        let found = direct.gradient(&Chain::new(&problem).unwrap(), &symbols, &[hz]);
        for (index, &slope) in found[1..].iter().enumerate() {
            let [low, high] = [-1e-6, 1e-6].map(|step| {
                let mut moved = symbols.clone();
                moved[index] *= 1.0 + step;
                (moved[index], exact(&problem, &moved, hz)[0])
            });
            let expected =
                (high.1 - low.1).times(Extended::ONE / Extended::new(high.0 - low.0)).rounded();
            let allowed =
                1e-7 * expected.norm() + (1e-9 * found[0].norm() + 1e-18) / symbols[index].abs();
            assert!((slope - expected).norm() <= allowed, "seed {seed}: {slope:e}, {expected:e}");
        }
        let reference = Reference::new(&problem, Values::new(&problem, &symbols));
        let expected =
            reference.noise(&reference.factor(ExtendedComplex::at_frequency(hz)).unwrap(), hz);
        let spot = &Noise::new(&problem, &symbols, BAND).unwrap().at(&[hz])[0];
        for (found, expected) in spot.parts.iter().zip(expected) {
            assert!(
                (found - expected.high).abs() <= 1e-13 * found + 1e-60,
                "seed {seed}: {found:e}"
            );
        }
    }
}

#[test]
fn a_path_that_rounding_swamps_is_not_lost_behind_one_that_it_does_not() {
    for ohms in [1e9, 1e14, 1e17, 1e21] {
        let netlist = format!(
            "V1 in 0 AC 1\nR1 in a {ohms:e}\nR2 a b 3\nR3 b c 7\nR4 c a 11\nR5 b 0 {ohms:e}\nE1 out in b 0 1"
        );
        let problem = problem(&netlist, &[], &[]);
        let found = Direct::new(&problem, &nominal_values(&problem).unwrap(), BAND)
            .unwrap()
            .transfer(&[1e3])[0];
        let expected = 1.0 + ohms / (2.0 * ohms + 54.0 / 21.0);
        assert!((found - expected).norm() < 1e-10, "{ohms:e}: {found}");
    }
}

#[test]
fn a_line_delays_and_a_resistance_of_zero_has_a_derivative() {
    let line =
        problem("V1 in 0 AC 1\nR1 in a 50\nT1 a 0 out 0 Z0=50 TD=10n\nR2 out 0 50", &[], &[]);
    let hz = [0.0, 1e3, 1.3e7, 2.5e7, 7.7e9];
    let direct = Direct::new(&line, &nominal_values(&line).unwrap(), [1e6, 1e9]).unwrap();
    for (found, hz) in direct.transfer(&hz).into_iter().zip(hz) {
        assert!((found - 0.5 * Complex64::cis(-TAU * hz * 1e-8)).norm() < 1e-13, "{hz}: {found}");
    }
    assert!(direct.reference.get().is_none());

    let divider = problem("V1 in 0 AC 1\nR1 in out 1k\nR2 out 0 4k", &[], &[]);
    let direct = Direct::new(&divider, &[0.0, 4e3], BAND).unwrap();
    let found = direct.gradient(&Chain::new(&divider).unwrap(), &[0.0, 4e3], &[1e3]);
    assert_eq!(found, [1.0, -2.5e-4, 0.0].map(Complex64::from));
}

#[test]
fn a_loop_gain_that_is_one_but_for_rounding_is_singular() {
    let netlist = "V1 in 0 AC 1\nE1 a in out 0 10\nE2 out 0 a 0 0.1\nR1 out 0 1k";
    let problem = problem(netlist, &[], &[]);
    assert!(Direct::new(&problem, &nominal_values(&problem).unwrap(), BAND).is_none());
}

#[test]
fn the_work_of_a_tree_grows_as_its_size() {
    let cards = (1..=2000).map(|k| format!("R{k} n{} n{k} 5\nC{k} n{k} 0 2f\n", k / 2));
    let tree = problem(&format!("V1 n0 0 AC 1\n{}", cards.collect::<String>()), &[], &["v(n2000)"]);
    let direct = Direct::new(&tree, &nominal_values(&tree).unwrap(), [1e4, 1e9]).unwrap();
    assert!(direct.work() < 30 * 2000, "{}", direct.work());
}

#[test]
fn long_ladders_have_their_closed_form() {
    // With half a shunt at its open end, a ladder of n sections of Z and Y passes
    // 1/cosh(nγ), with sinh²(γ/2) = ZY/4.
    let (sections, hz) = (3000, [1.0, 37.0, 1.1e3, 2.3e4]);
    for series in ['R', 'L'] {
        let cards = (1..=sections).map(|k| {
            let farads = if k == sections { "0.5u" } else { "1u" };
            format!(
                "{series}{k} n{} n{k} {}\nC{k} n{k} 0 {farads}\n",
                k - 1,
                if series == 'R' { "1m" } else { "1u" }
            )
        });
        let ladder =
            problem(&format!("V1 n0 0 AC 1\n{}", cards.collect::<String>()), &[], &["v(n3000)"]);
        let direct = Direct::for_points(&ladder, &nominal_values(&ladder).unwrap(), &hz).unwrap();
        // Where a wave turns over many times, the bound outgrows the error, and refinement takes over.
        let condensed = direct.condensed(&hz).iter().flatten().count();
        assert!(condensed >= if series == 'R' { 4 } else { 2 }, "{series}: {condensed}");
        for (found, hz) in direct.transfer(&hz).into_iter().zip(hz) {
            let s = Complex64::new(0.0, TAU * hz);
            let impedance = if series == 'R' { 1e-3.into() } else { s * 1e-6 };
            let half = (impedance * s * 1e-6 / 4.0).sqrt();
            // The library's asinh cancels for small arguments, and its series does not.
            let term = |term: &mut Complex64, k: i32| {
                let own = *term / f64::from(2 * k + 1);
                *term *= -half * half * f64::from(2 * k + 1) / f64::from(2 * k + 2);
                Some(own)
            };
            let gamma = 2.0 * (0..12).scan(half, term).sum::<Complex64>();
            let error = found * (gamma * f64::from(sections)).cosh() - 1.0;
            assert!(error.norm() < 1e-11, "{series} at {hz}: {error:e}");
        }
    }
}

#[test]
fn condensing_declines_what_extended_precision_cannot_hold() {
    let bridge = |ohms: f64| {
        let netlist = format!(
            "V1 in 0 AC 1\nR1 in a {ohms:e}\nR2 a b 3\nR3 b c 7\nR4 c a 11\nR5 b 0 {ohms:e}"
        );
        let problem = problem(&netlist, &[], &["v(b)"]);
        let direct = Direct::new(&problem, &nominal_values(&problem).unwrap(), BAND).unwrap();
        direct.condensed(&[1e3]).remove(0)
    };
    let found = bridge(1e9).unwrap()[0];
    assert!((found - 1e9 / (2e9 + 54.0 / 21.0)).norm() < 1e-15, "{found}");
    assert_eq!(bridge(1e21), None);
}
