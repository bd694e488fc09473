//! Expands `circuit!` in a crate without `std`, and runs the result.
#![no_std]
#![deny(warnings)]

use core::f64::consts::TAU;

use pdd_macros::circuit;
use pdd_runtime::{Complex, Differentiable, Transfer};

circuit! { mod rc, netlist = "V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u", gradient = true }
circuit! {
    /// Found from the crate's directory.
    pub(crate) mod divider,
    file = "tests/netlists/divider.cir", output = ["v(out)", "i(V1)"], symbols = ["R2"], set = ["R1=2k"],
}
circuit! { mod single, file = "netlists/divider.cir", float = f32, portable, band = [1, 10k], symbols = [] }
circuit! { mod amp, file = "../examples/ua741.cir", symbols = ["COMP", "RF"], effort = 0.1 }

#[track_caller]
fn assert_near(found: Complex<f64>, expected: Complex<f64>) {
    assert!(
        (found - expected).norm_sqr() <= 1e-18 * expected.norm_sqr(),
        "{found}, expected {expected}"
    );
}

#[test]
fn an_inline_netlist_matches_its_closed_form() {
    let params = rc::Params { r1: 4.7e3, c1: 22e-9 };
    let (hz, mut out) = ([0.0, 10.0, 1e3, 1e5, 1e7], [Complex::default(); 5]);
    rc::sweep(&params, &hz, &mut out);
    for (hz, found) in hz.into_iter().zip(out) {
        assert_near(found, 1.0 / Complex::new(1.0, TAU * hz * params.r1 * params.c1));
    }
}

#[test]
fn arguments_reach_the_compiler() {
    assert_eq!(divider::Params::NAMES, ["R2"]);
    let [[voltage, current]] = divider::eval_all(&divider::Params { r2: 6e3 }, 1.0);
    assert_near(voltage, 0.75.into());
    assert_near(current, (-1.0 / 8e3).into());
    assert!((single::eval(&single::Params::NOMINAL, 1.0f32).re - 0.75).abs() < 1e-6);
}

#[test]
fn the_op_amp_matches_its_reference() {
    for line in include_str!("../../pddc/tests/responses/ua741.csv").lines().skip(1) {
        let mut fields = line.split(',').map(|field| field.parse().unwrap());
        let [hz, re, im] = core::array::from_fn(|_| fields.next().unwrap());
        assert_near(amp::eval(&amp::Params::NOMINAL, hz), Complex::new(re, im));
    }
}

#[test]
fn code_can_be_generic_over_circuits() {
    fn last_slope<C: Differentiable<N, Real = f64>, const N: usize>(
        values: [f64; N],
    ) -> Complex<f64> {
        C::from_array(values).gradient(1e3 / TAU).1[N - 1]
    }
    assert_near(last_slope::<rc::Params, 2>([1e3, 1e-6]), (-5e5).into());
    assert_near(Transfer::eval(&divider::Params::NOMINAL, 1.0), 0.6.into());
}

#[test]
fn errors_point_at_the_netlist_or_the_argument() {
    trybuild::TestCases::new().compile_fail("tests/errors/*.rs");
}
