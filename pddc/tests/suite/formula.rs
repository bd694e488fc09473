//! `pddc formula` and `pddc dot`. The formulas themselves are checked in the library's tests.

use std::collections::BTreeMap;

use crate::sandbox::{Sandbox, rows};

#[test]
fn the_reduced_circuit_compiles_to_a_smaller_kernel() {
    let sandbox = Sandbox::new();
    sandbox.output(
        "formula examples/lasota_ex6.cir --approximate 10% --band 1meg,100meg --save small.cir",
    );
    let vertices = |file| {
        let stats = sandbox.output(&format!("stats {file} --json"));
        serde_json::from_str::<serde_json::Value>(&stats).unwrap()["vertices"].as_u64().unwrap()
    };
    assert!(2 * vertices("small.cir") < vertices("examples/lasota_ex6.cir"));
    assert!(sandbox.output("small.cir").contains("pub fn sweep"));
    let [small, whole] = ["small.cir", "examples/lasota_ex6.cir"]
        .map(|file| rows(&sandbox.output(&format!("sweep {file} --freq 1meg,100meg"))));
    for (a, b) in small.iter().zip(&whole) {
        assert!((a[1].hypot(a[2]) / b[1].hypot(b[2]) - 1.0).abs() < 0.1);
    }
}

#[test]
fn limits_take_patterns_and_values_that_are_not_symbols() {
    let sandbox = Sandbox::with(
        ".param a=1e5 / R1 in m 1k / R2 m out 2k / C1 m 0 1p / C2 m out 1p / E1 out 0 0 m {a}",
    );
    assert_eq!(sandbox.output("formula a.cir --limit E1=inf,C*=0"), "H = -R2/R1\n");
    assert_eq!(
        sandbox.output("formula a.cir --symbols R2 --limit a=inf --limit C2=0"),
        "H = -R2/1000\n"
    );
}

#[test]
fn bad_requests_say_what_is_wrong() {
    let sandbox = Sandbox::with("R1 in out 1k / C1 out 0 1u / R2 out 0");
    for (arguments, expected) in [
        ("--limit R9=0", "no parameter or element's value is named `R9`"),
        ("--limit R1=5", "--set gives any other value"),
        ("--sensitivity R1,R2,C1", "names 3 values"),
        ("--sensitivity C1 --symbols R1", "C1 is not one of the formula's symbols"),
        ("--sensitivity C1 --limit C1=0", "C1 is gone"),
        ("--sensitivity C1 --out v(in) --out v(out)", "one input and one output"),
        ("--approximate 10%", "`R2` has no value"),
        ("--approximate 10", "such as `0.1` or `10%`"),
        ("--save b.cir", "--approximate"),
        ("--approximate 10% --set R2=1k --save a.cir", "would be lost"),
        ("--max-terms 2", "it has 4 terms"),
    ] {
        let message = sandbox.error(&format!("formula a.cir {arguments}"));
        assert!(message.contains(expected), "{arguments}\n{message}");
    }
    assert!(sandbox.error("formula examples/mesh12.cir").contains("too densely connected"));
}

/// Reads a picture back as weight × solid edge + dashed edge, with this value for each weight.
fn evaluate(picture: &str, vertex: &str, weights: &BTreeMap<&str, f64>) -> f64 {
    fn label(line: &str) -> Option<&str> {
        line.split_once("label=\"")?.1.split('"').next()
    }
    let lines = || picture.lines().map(str::trim);
    let edge = |style: &str| {
        let line = lines()
            .find(|line| line.starts_with(&format!("{vertex} -> ")) && line.contains(style))?;
        let sign = if label(line) == Some(" −") { -1.0 } else { 1.0 };
        Some(sign * evaluate(picture, line.split(' ').nth(2)?, weights))
    };
    let own = lines().find(|line| line.starts_with(&format!("{vertex} ["))).and_then(label);
    match (vertex, edge("dashed")) {
        ("v0", _) => 0.0,
        ("v1", _) => 1.0,
        (_, Some(zero)) => weights[own.unwrap()] * edge("solid").unwrap() + zero,
        (_, None) => edge("solid").unwrap(),
    }
}

#[test]
fn the_picture_is_the_transfer_function() {
    let picture = Sandbox::new().output("dot examples/sallen_key.cir");
    let [r1, r2, y1, y2, gain] = [2.0, 3.0, 5.0, 7.0, 11.0];
    let weights = [("R1", r1), ("R2", r2), ("s C1", y1), ("s C2", y2), ("E1", gain), ("+", 1.0)];
    let weights = weights.into_iter().chain([("1/R1", 1.0 / r1), ("1/R2", 1.0 / r2)]).collect();
    let drawn = evaluate(&picture, "r1", &weights) / evaluate(&picture, "r0", &weights);
    let expected = gain / (1.0 + (r1 + r2) * y2 + r1 * y1 * (1.0 - gain) + r1 * r2 * y1 * y2);
    assert!((drawn / expected - 1.0).abs() < 1e-14, "{picture}");
}

#[test]
fn the_hierarchy_draws_each_body_once() {
    let picture = Sandbox::new().output("dot examples/bandpass13.cir --hierarchy");
    assert_eq!(picture.matches("label=\"amp × 13\"").count(), 1);
    assert_eq!(picture.matches("label=\"Rin\"").count(), 1);
}

#[test]
fn names_stay_text_in_a_picture() {
    let picture = Sandbox::with("C\\N&lt in out 1u / C2 out 0 1u").output("dot a.cir");
    assert!(picture.contains(r#"label="s C\\N&amp;lt""#), "{picture}");
}
