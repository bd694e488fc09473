//! `pddc sweep` against 60-digit references and closed forms.

use crate::sandbox::{Sandbox, repository, rows};

/// 1000 rad/s.
const CORNER: &str = "159.15494309189535";

#[track_caller]
fn assert_row(found: &[f64], [re, im]: [f64; 2], tolerance: f64, context: &str) {
    let miss = (found[1] - re).hypot(found[2] - im);
    assert!(miss <= tolerance * re.hypot(im), "{context}: {found:?}, expected {re} {im}");
}

#[test]
fn the_reference_circuits_match_their_responses() {
    let (sandbox, mut count) = (Sandbox::new(), 0);
    for entry in repository().join("pddc/tests/responses").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name.ends_with("_bjt") || path.extension().is_none_or(|kind| kind != "csv") {
            continue;
        }
        let expected = rows(&std::fs::read_to_string(&path).unwrap());
        let hz: Vec<_> = expected.iter().map(|row| row[0].to_string()).collect();
        let found =
            rows(&sandbox.output(&format!("sweep examples/{name}.cir --freq {}", hz.join(","))));
        assert_eq!(found.len(), expected.len());
        found
            .iter()
            .zip(&expected)
            .for_each(|(found, row)| assert_row(found, [row[1], row[2]], 1e-9, name));
        count += 1;
    }
    assert!(count >= 11);
}

#[test]
fn signs_ammeters_and_couplings_follow_spice_in_every_form() {
    let cases = [
        ("R1 in a 1k / R2 a 0 1k / F1 out 0 V1 10 / R3 out 0 1k", "v(out)", 5.0),
        ("G1 out 0 in 0 1.5 / R2 out 0 100", "v(out)", -150.0),
        ("R1 in 0 1k", "i(V1)", -1e-3),
        ("R1 in a 20 / VM a out 0 / R2 out 0 30 / R3 a b 40 / R4 b 0 20", "v(out)", 0.5),
        ("C1 in out 1u / C2 out 0 3u", "v(out)", 0.25),
        ("L1 in 0 1m / L2 out 0 4m / K1 L1 L2 1 / RL out 0 100", "v(out)", 2.0),
    ];
    for (lines, output, expected) in cases {
        for options in
            ["", "--form diagram", "--form coefficients --symbols *", "--form sequence --symbols *"]
        {
            let csv = Sandbox::with(lines)
                .output(&format!("sweep a.cir --out {output} --freq {CORNER} {options}"));
            assert_row(&rows(&csv)[0], [expected, 0.0], 1e-12, &format!("{lines} {options}"));
        }
    }
}

#[test]
fn further_pairs_get_named_columns() {
    let csv = Sandbox::with("R1 in out 1k / R2 out 0 3k")
        .output("sweep a.cir --out v(out) --out v(in,out) --freq 0");
    assert_eq!(csv, "freq,re,im,\"re:v(in,out)/V1\",\"im:v(in,out)/V1\"\n0.0,0.75,0.0,0.25,0.0\n");
}

#[test]
fn a_symbol_without_a_value_asks_for_one() {
    let sandbox = Sandbox::with("R1 in out rtop / R2 out 0 1k");
    assert!(sandbox.error("sweep a.cir --freq 1").contains("--set rtop="));
    assert_row(
        &rows(&sandbox.output("sweep a.cir --freq 1 --set rtop=3k"))[0],
        [0.25, 0.0],
        1e-15,
        "--set",
    );
}

#[test]
fn far_from_the_band_a_response_is_right_or_missing() {
    // Out there each has its limit, which is from a solution in 700 digits.
    let cases = [
        ("bandpass13", 20..100, 3.888355805017275e-18),
        ("all_primitives", -60..-20, 63.32181818181818),
    ];
    for (name, decades, limit) in cases {
        let hz: Vec<_> = decades.flat_map(|at| [1.0, 1.3].map(|by| format!("{by}e{at}"))).collect();
        let (_, csv, _) =
            Sandbox::new().run(&format!("sweep examples/{name}.cir --freq {}", hz.join(",")));
        let found: Vec<_> = rows(&csv).into_iter().filter(|row| !row[1].is_nan()).collect();
        assert!(2 * found.len() > hz.len(), "{csv}");
        found.iter().for_each(|row| assert_row(row, [limit, 0.0], 1e-9, name));
    }
}
