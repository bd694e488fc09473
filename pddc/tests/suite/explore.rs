//! `pddc explore` against closed forms, and against `pddc sweep` of single designs.

use std::f64::consts::TAU;

use crate::analysis::assert_close;
use crate::sandbox::{Sandbox, rows};

const LOW_PASS: &str = "R1 in out 1k / C1 out 0 1u / .ac dec 20 1 100k";

fn column(rows: &[Vec<f64>], at: usize) -> Vec<f64> {
    rows.iter().map(|row| row[at]).collect()
}

fn mean_and_deviation(values: &[f64]) -> [f64; 2] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    [mean, (squares / values.len() as f64).sqrt()]
}

#[test]
fn a_grid_has_every_combination_with_its_metrics() {
    let options = "--grid R1=100..10k:3:log --grid C1=1u,2u --metric dc,bw,db@1k,phase@333,min@10..777 --limit bw>100";
    let csv = Sandbox::with(LOW_PASS).output(&format!("explore a.cir {options}"));
    assert!(csv.starts_with("index,R1,C1,dc,bw,db@1k,phase@333,min@10..777,pass\n"), "{csv}");
    let found = rows(&csv);
    assert_eq!(column(&found, 1), [100.0, 100.0, 1e3, 1e3, 1e4, 1e4]);
    assert_eq!(column(&found, 8), [1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
    for row in found {
        let corner = 1.0 / (TAU * row[1] * row[2]);
        let db = |hz: f64| -10.0 * (1.0 + (hz / corner).powi(2)).log10();
        assert_close(&row[4..5], &[corner], 2e-5);
        let expected = [0.0, db(1e3), -(333.0 / corner).atan().to_degrees(), db(777.0)];
        assert_close(&[row[3], row[5], row[6], row[7]], &expected, 1e-12);
    }
}

#[test]
fn a_metric_of_the_operating_point_needs_no_frequency() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.cir",
        "Load\nV1 in 0 DC 2 AC 1\nR1 in out 1k\nC1 out 0 1n\nB1 out 0 I=1m*v(out)**2\n.ac dec 1 1 10\n",
    );
    // The capacitances are beyond what a kernel trusts.
    let found =
        rows(&sandbox.output("explore a.cir --grid R1=1k,6k --grid C1=1e-30,1 --metric op@v(out)"));
    assert_close(&column(&found, 3), &[1.0, 1.0, 0.5, 0.5], 1e-9);
}

#[test]
fn a_design_of_an_amplifier_is_the_sweep_of_its_values() {
    let (sandbox, names) = (Sandbox::new(), ["RF", "R5", "R8", "COMP", "XQ1.Gm"]);
    let common = "examples/ua741.cir --freq 10,30k,5meg";
    let csv = sandbox
        .output(&format!("explore {common} --tol {}=30% --runs 50 --responses", names.join(",")));
    assert!(csv.starts_with(&format!("index,{},re@10.0,im@10.0,", names.join(","))), "{csv}");
    let design = &rows(&csv)[37];
    let values: Vec<_> = names
        .iter()
        .zip(&design[1..])
        .map(|(name, value)| format!("--set {name}={value:e}"))
        .collect();
    let swept = rows(&sandbox.output(&format!("sweep {common} {}", values.join(" "))));
    design[6..]
        .chunks(2)
        .zip(swept)
        .for_each(|(found, expected)| assert_close(found, &expected[1..], 1e-9));
}

#[test]
fn samples_have_their_distributions_and_the_yield_its_value() {
    let options = "--tol R1=10% --tol C1=6%:normal --runs 20k --limit mag@0=0..2";
    let found = rows(&Sandbox::with(LOW_PASS).output(&format!("explore a.cir {options}")));
    let (ohms, farads) = (column(&found, 1), column(&found, 2));
    assert!(ohms.len() == 20_000 && ohms.iter().all(|ohms| (900.0..=1100.0).contains(ohms)));
    for (values, nominal, deviation) in [(&ohms, 1e3, 100.0 / 3f64.sqrt()), (&farads, 1e-6, 2e-8)] {
        let found = mean_and_deviation(values);
        assert_close(&found[..1], &[nominal], 2e-3);
        assert_close(&found[1..], &[deviation], 0.02);
    }
    let beyond = farads.iter().filter(|&farads| (farads - 1e-6).abs() > 4e-8).count();
    assert!((800..1020).contains(&beyond), "4.55 % lie beyond 2σ, not {beyond}");
    let products: Vec<_> =
        ohms.iter().zip(&farads).map(|(r, c)| (r - 1e3) / 57.7 * (c - 1e-6) / 2e-8).collect();
    assert!(mean_and_deviation(&products)[0].abs() < 0.03);

    // The corner is above that of 1.05 kΩ in three quarters of the range.
    let summary = Sandbox::with(LOW_PASS)
        .output("explore a.cir --tol R1=10% --runs 20k --limit bw>151.576 --table");
    let share: f64 =
        summary.split("yield ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!((share - 75.0).abs() < 1.0, "{summary}");
}

#[test]
fn shards_join_to_the_whole_and_only_the_seed_changes_it() {
    let sandbox = Sandbox::with(LOW_PASS);
    let run = |options: &str| {
        sandbox.output(&format!("explore a.cir --grid C1=1u,3u --tol *=5% --runs 1001 {options}"))
    };
    let whole = run("--seed 7");
    let parts: Vec<_> = (1..=3).map(|part| run(&format!("--seed 7 --shard {part}/3"))).collect();
    assert!(parts.iter().flat_map(|part| part.lines().skip(1)).eq(whole.lines().skip(1)));
    assert_eq!(whole.lines().count(), 2003);
    assert!(run("--seed 8").lines().zip(whole.lines()).skip(1).all(|(a, b)| a != b));
}

#[test]
fn the_netlists_steps_and_spreads_work_together() {
    let sandbox = Sandbox::with(
        ".param r=1k / .step param r list 1k 3k / R1 in out {mc(r,0.1)} / R2 out 0 {2*r}",
    );
    let csv = sandbox.output("explore a.cir --corners --metric mag@1");
    assert!(csv.starts_with("index,r,R1,mag@1\n"), "{csv}");
    assert_close(&column(&rows(&csv), 2), &[900.0, 1100.0, 2700.0, 3300.0], 1e-14);
    assert_close(&column(&rows(&csv), 3), &[2.9, 3.1, 2.9, 3.1].map(|total| 2.0 / total), 1e-14);
    assert_eq!(rows(&sandbox.output("explore a.cir")).len(), 2);
    assert_eq!(rows(&sandbox.output("explore a.cir --set r=2k")).len(), 1000);

    // A parameter is one random value, however often it is used.
    let matched = Sandbox::with(".param r={mc(1k,0.2)} / R1 in out {r} / R2 out 0 {r}");
    let found = rows(&matched.output("explore a.cir --runs 20 --metric mag@1"));
    assert_close(&column(&found, 2), &[0.5; 20], 1e-14);
}

#[test]
fn a_grid_reaches_zero_and_far_from_nominal_and_gives_a_missing_value() {
    let sandbox = Sandbox::with("R1 in out rtop / R2 out 0 1k");
    let found = rows(&sandbox.output("explore a.cir --grid rtop=0,1n,1k,1t --metric mag@1"));
    found.iter().for_each(|row| assert_close(&row[2..], &[1e3 / (1e3 + row[1])], 1e-12));
    assert!(sandbox.error("explore a.cir --tol R2=1%").contains("--set rtop="));
}

#[test]
fn a_figure_that_the_sweep_misses_is_said_and_fails_its_limit() {
    let (_, csv, notes) = Sandbox::with(LOW_PASS).run("explore a.cir --grid C1=1p --limit bw>1");
    assert!(
        csv.ends_with(",NaN,0\n") && notes.contains("no finite value in 1 of 1"),
        "{csv}{notes}"
    );
    let sharp = Sandbox::with("R1 in a 10 / L1 a out 1 / C1 out 0 1u / .ac dec 7 1 100k");
    assert!(
        sharp.run("explore a.cir --tol R1=1% --metric peak").2.contains("too coarse for `peak`")
    );
}

#[test]
fn a_peak_that_only_the_nominal_design_has_on_the_grid_is_said() {
    let tuned =
        Sandbox::with("L1 in a 1m / C1 a out 25.33029591u / R1 out 0 0.3 / .ac dec 20 10 100k");
    let notes = |options: &str| {
        tuned.run(&format!("explore a.cir --tol L1,C1=5% --runs 50 --limit peak>-0.5 {options}")).2
    };
    assert!(notes("").contains("too coarse for `peak`: a corner has"));
    let fine = notes("--points 10k");
    assert!(fine.contains("50 of 50 pass") && !fine.contains("coarse"), "{fine}");
}

#[test]
fn a_loop_with_no_band_is_swept_past_its_crossover() {
    let sandbox = Sandbox::with("E1 a 0 in out 1e5 / R1 a out 10k / C1 out 0 1u");
    let found =
        rows(&sandbox.output("explore a.cir --loop-gain E1 --grid R1=10k,20k --metric ugf,pm"));
    for row in found {
        assert_close(&row[2..3], &[1e5 / (TAU * row[1] * 1e-6)], 1e-6);
        assert_close(&row[3..], &[90.0], 1e-4);
    }
    assert!(sandbox.run("sweep a.cir --loop-gain E1").2.contains("frequency 1.592 MHz"));
}

#[test]
fn a_bad_option_is_named_with_the_nearest_good_one() {
    let sandbox = Sandbox::with("Rtop in out 1k / C1 out 0 1u / .ac dec 20 1 100k");
    for (options, expected) in [
        ("", "nothing varies"),
        ("--grid Rtpo=1,2", "did you mean `Rtop`"),
        ("--grid Rtop=10k..1k:5", "did you mean `1k..10k`"),
        ("--grid Rtop=1k:10k:5", "did you mean `1k..10k:5`"),
        ("--grid Rtop=1k..10k", "`1k..10k:10`"),
        ("--grid Rtop=1k..10k:5:lgo", "did you mean `log`"),
        ("--grid Rtop=0..10k:5:log", "did you mean `0..10k:5`"),
        ("--grid *=1,2", "a grid is for one value"),
        ("--grid C1=1u --runs 5", "nothing has a tolerance"),
        ("--tol Rtpo=1%", "did you mean `Rtop`"),
        ("--tol Rtop=5", "did you mean `5%`"),
        ("--tol Rtop=-5%", "did you mean `5%`"),
        ("--tol Rtop=5%:norml", "did you mean `normal`"),
        ("--tol C1=1% --metric bandwith", "did you mean `bw`"),
        ("--tol C1=1% --metric db", "`db@1k`"),
        ("--tol C1=1% --limit peek<3", "did you mean `peak`"),
        ("--tol C1=1% --limit max@1k..1meg<3", "--band 1,1000000"),
        ("--tol C1=1% --shard 0/4", "did you mean `1/4`"),
        ("--tol C1=1% --runs 1M", "did you mean `1meg`"),
        ("--tol C1=1% --limit bw>1MHz", "did you mean `1megHz`"),
        ("--grid Rtop=0...5:3", "did you mean `0..5`, or `0..0.5`"),
        ("--grid Rtop=1k,2.2M", "did you mean `2.2meg`"),
        ("--tol C1=1% --plot a.png", "did you mean `a.svg`"),
    ] {
        let message = sandbox.error(&format!("explore a.cir {options}"));
        assert!(message.contains(expected), "{options}: {message}");
    }
}
