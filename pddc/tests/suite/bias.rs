//! A bias that follows, in generated code and in the commands.

use num_complex::Complex64;
use pddc_base::random::Random;
use pddc_testing::rustc::{Project, has_tool};

use crate::sandbox::{Sandbox, rows};

/// Builds the kernel of `arguments` as the module `k`, and gives the numbers that `body` shows.
pub fn generated(sandbox: &Sandbox, arguments: &str, body: &str) -> Vec<f64> {
    let project = Project::new();
    project.write("k.rs", &sandbox.output(arguments));
    project.write("lib.rs", "#![no_std]\npub mod k;");
    project.command("rustc", "--edition 2021 -D warnings --crate-type lib --emit metadata lib.rs");
    let show = "macro_rules! show { ($($x:expr),*) => { $(println!(\"{:e}\", $x);)* } }";
    let printed = project.run(&format!("pub mod k; use k::*; {show} fn main() {{ {body} }}"), "");
    printed.lines().map(|line| line.parse().unwrap()).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_close =
            (found / expected - 1.0).abs() <= tolerance || found.is_nan() && expected.is_nan();
        assert!(is_close, "number {at} is {found:e}, not {expected:e}");
    }
}

/// The response of ngspice's own operating point, with some `--set` arguments.
pub fn simulated(
    sandbox: &Sandbox,
    circuit: &str,
    names: &[&str],
    values: &[f64],
    hz: f64,
) -> Complex64 {
    let set: String =
        names.iter().zip(values).map(|(name, value)| format!(" --set {name}={value:e}")).collect();
    let row = &rows(&sandbox.output(&format!("sweep {circuit} --op ngspice --freq {hz}{set}")))[0];
    Complex64::new(row[1], row[2])
}

#[test]
fn every_function_follows_a_diode_s_current_and_temperature() {
    let sandbox = Sandbox::new();
    sandbox.write("a.cir", "Diode\nI1 0 out DC 1m AC 1\nD1 out 0 d\nC1 out 0 1u\n.model d d(is=1e-14)\n.options gmin=0\n.ac dec 2 1 1meg\n");
    let body = "
        let p = Params { i1: 2e-5, temp: 27.0, ..Params::NOMINAL };
        let (hot, mut out, hz) = (Params { temp: 100.0, i1: 1e-2, ..p }, [Complex::default(); 20], [50.0; 20]);
        let point = operating_point(&p).unwrap();
        show!(point.v_out, point.get(\"d1.GD\").unwrap(), point.power, eval(&hot, 0.0).re);
        sweep(&p, &hz, &mut out);
        show!(eval(&p, 50.0).im, out[19].im);
        eval_batch(&[[hot; 10], [p; 10]].concat(), 50.0, &mut out);
        let (at, mut rows) = (Params::NAMES.iter().position(|name| *name == \"I1\").unwrap(), [gradient(&hot, 1.0); 11]);
        gradient_sweep(&p, &[0.0; 11], &mut rows);
        show!(out[11].im, gradient(&p, 0.0).1[at].re, rows[10].1[at].re, sensitivities(&p, 0.0)[at].re);
        let polynomials = coefficients(&p);
        show!(noise(&p, 1e-3).0, group_delay(&p, 0.0), polynomials.numerator[0] / polynomials.denominator[0]);
        let lost = Params { i1: -1.0, ..p };
        let mut sweeps = [Complex::default(); 22];
        sweep_batch(&[[hot, lost], [hot; 2], [hot; 2], [p; 2], [p; 2], [p; 2]].concat()[..11], &[0.0, 50.0], &mut sweeps);
        show!(sweeps[0].re, sweeps[3].re, sweeps[10].re, sweeps[21].im);
        show!(eval(&lost, 1.0).re, gradient(&lost, 1.0).1[0].im, u8::from(operating_point(&lost).is_none()));";
    // The ratio of the constants that SPICE has.
    let thermal = |celsius: f64| 1.38064852e-23 / 1.6021766208e-19 * (celsius + 273.15);
    let (amperes, ohms) = (2e-5, thermal(27.0) / (2e-5 + 1e-14));
    let volts = thermal(27.0) * f64::ln(amperes / 1e-14 + 1.0);
    let lagging = (ohms / Complex64::new(1.0, std::f64::consts::TAU * 50.0 * ohms * 1e-6)).im;
    let (slope, shot) = (-ohms / amperes, 2.0 * 1.602176634e-19 * amperes * ohms * ohms);
    let expected = [
        volts,
        1.0 / ohms,
        volts * amperes,
        thermal(100.0) / 1e-2,
        lagging,
        lagging,
        lagging,
        slope,
        slope,
        -1.0,
        shot,
        ohms * 1e-6,
        ohms,
        thermal(100.0) / 1e-2,
        f64::NAN,
        thermal(100.0) / 1e-2,
        lagging,
        f64::NAN,
        f64::NAN,
        1.0,
    ];
    for (flags, tolerance) in [("--c-abi", 1e-8), ("--portable", 1e-8), ("--float f32", 2e-5)] {
        let arguments = format!(
            "a.cir --symbols I1,C1,temp --gradient --noise --group-delay --coefficients {flags}"
        );
        assert_close(&generated(&sandbox, &arguments, body), &expected, tolerance);
    }
}

#[test]
fn a_stage_and_its_gradient_agree_with_ngspice() {
    if !has_tool("ngspice") {
        return;
    }
    let (sandbox, circuit) = (Sandbox::new(), "examples/common_emitter.cir");
    let (names, random) = (["VCC", "RB2", "RE", "Q1.area", "temp"], &mut Random::new(1));
    let designs: Vec<_> = (0..6)
        .map(|_| {
            [9.0, 15e3, 1.2e3, 1.0, 27.0].map(|own| own * 3f64.powf(2.0 * random.unit() - 1.0))
        })
        .collect();
    let body = format!(
        "for [vcc, rb2, re, q1_area, temp] in {designs:?} {{
            let (h, slopes) = gradient(&Params {{ vcc, rb2, re, q1_area, temp }}, 3e5);
            show!(h.re, h.im);
            for name in {names:?} {{
                let slope = slopes[Params::NAMES.iter().position(|own| *own == name).unwrap()];
                show!(slope.re, slope.im);
            }}
        }}"
    );
    let found =
        generated(&sandbox, &format!("{circuit} --gradient --symbols {}", names.join(",")), &body);
    let found: Vec<_> = found.chunks(2).map(|parts| Complex64::new(parts[0], parts[1])).collect();
    for (design, found) in designs.iter().zip(found.chunks(6)) {
        let at = |symbol: usize, factor: f64| {
            let mut moved = *design;
            moved[symbol] *= factor;
            simulated(&sandbox, circuit, &names, &moved, 3e5)
        };
        assert!((found[0] / at(0, 1.0) - 1.0).norm() < 1e-5, "{design:?}");
        for symbol in 0..names.len() {
            let difference = (at(symbol, 1.001) - at(symbol, 0.999)) / (0.002 * design[symbol]);
            assert!(
                (found[1 + symbol] / difference - 1.0).norm() < 1e-3,
                "{} at {design:?}",
                names[symbol]
            );
        }
    }
}

#[test]
fn exploring_an_op_amp_gives_each_design_its_own_bias() {
    let (sandbox, circuit) = (Sandbox::new(), "examples/ua741_bjt.cir");
    let found = sandbox.output(&format!("explore {circuit} --grid R5=10k,150k --grid VCC=4,22 --grid R1=900,1.1k --metric re@10k,im@10k"));
    assert_eq!(rows(&found).len(), 8);
    for row in rows(&found) {
        let own = &rows(&sandbox.output(&format!(
            "sweep {circuit} --freq 10k --set R5={} --set VCC={} --set R1={}",
            row[1], row[2], row[3]
        )))[0];
        assert_close(&row[4..], &own[1..], 1e-8);
    }
}

#[test]
fn a_latch_stays_on_the_branch_of_its_nominal_design() {
    let sandbox = Sandbox::with(
        "VB in x 0 / B1 y 0 V=tanh(3*V(out))-V(x) / R1 y out 1k / C1 out 0 1n / .nodeset V(out)=-1",
    );
    let found = rows(&sandbox.output("explore a.cir --grid VB=-0.3,0,0.3 --metric op@v(out)"));
    assert!(found.len() == 3 && found.iter().all(|row| row[2] < -0.5), "{found:?}");
    found.iter().for_each(|row| assert_close(&[row[2]], &[(3.0 * row[2]).tanh() + row[1]], 1e-12));
}

#[test]
fn sensitivities_are_total_beside_the_small_signal_ones() {
    let (sandbox, circuit) = (Sandbox::new(), "examples/common_emitter.cir");
    let found = sandbox.output(&format!("sens {circuit} --freq 10k --csv"));
    let cell = |name: &str, at| {
        found
            .lines()
            .find_map(|line| {
                line.strip_prefix(&format!("{name},"))?.split(',').nth(at)?.parse::<f64>().ok()
            })
            .unwrap()
    };
    let gain = |set: String| {
        rows(&sandbox.output(&format!("sweep {circuit} --freq 10k --set {set}")))[0][1]
    };
    for name in ["RB1", "VCC", "Q1.gm"] {
        let value = cell(name, 1);
        let [below, above] =
            [0.9999, 1.0001].map(|factor| gain(format!("{name}={}", value * factor)));
        assert_close(&[cell(name, 2)], &[(above - below) / (2e-4 * value)], 1e-6);
    }
}

#[test]
fn a_frozen_bias_names_what_it_leaves_out() {
    let sandbox = Sandbox::new();
    let run = |arguments: &str| {
        let (code, out, errors) =
            sandbox.run(&arguments.replace("FILE", "examples/common_emitter.cir"));
        (code, out.contains("fn operating_point"), errors)
    };
    for frozen in [
        "FILE",
        "FILE --symbols RE --bias frozen",
        "FILE --symbols RE,Q1.gm",
        "FILE --symbols RE --hessian RE",
        "FILE --symbols RE --filter trapezoidal",
        "explore FILE --grid RE=1k,2k --bias frozen",
        "formula FILE --symbols RE",
    ] {
        let (code, follows, errors) = run(frozen);
        assert!(
            code == 0
                && !follows
                && errors.contains("the bias is frozen")
                && errors.contains("`RE`"),
            "{frozen}: {errors}"
        );
    }
    for (refused, reason) in [
        ("--symbols RE,Q1.gm", "`Q1.gm` is a small-signal value"),
        ("--hessian RE", "`--hessian`"),
        ("--set Q1.gm=1m", "`--set` holds `Q1.gm`"),
    ] {
        let (code, _, errors) = run(&format!("FILE --bias follow {refused}"));
        assert!(
            code == 1 && errors.contains(&format!("the bias cannot follow: {reason}")),
            "{errors}"
        );
    }
    assert_eq!(run("FILE --symbols CE,CL"), (0, false, String::new()));
    assert_eq!(run("FILE --bias follow"), (0, true, String::new()));
}

#[test]
fn a_linear_circuit_has_an_operating_point_too() {
    let sandbox = Sandbox::with("VS a in 6 / R1 a out 1k / R2 out 0 2k");
    assert!(
        sandbox
            .output("op a.cir")
            .lines()
            .any(|line| line.split_whitespace().eq(["v(out)", "4", "V"]))
    );
    let found = rows(&sandbox.output("explore a.cir --grid R2=1k,5k --metric op@V(OUT),power"));
    assert_close(
        &found.iter().flat_map(|row| &row[2..]).copied().collect::<Vec<_>>(),
        &[3.0, 0.018, 5.0, 0.006],
        1e-12,
    );
    assert!(
        sandbox
            .error("explore a.cir --grid R2=1k,5k --metric op@v(ou)")
            .contains("did you mean `v(out)`")
    );
}

#[test]
fn a_search_that_ends_in_absurd_currents_is_not_an_operating_point() {
    // A macromodel drives its output transistors from ideal sources, and its input stage can reverse.
    let sandbox = Sandbox::with(
        "VP p 0 10 / VN n 0 -10 / IT p t 70u / Q1 a minus e1 pnp / Q2 b 0 e2 pnp / R1 t e1 5k / R2 t e2 5k / \
         RA a n 20k / RB b n 20k / G1 0 x a b 1.5m / RX x 0 150k / D1 x p d / D2 n x d / \
         B3 p hi V=0.72+0.5*V(x) / B4 lo n V=0.73-0.5*V(x) / Q3 out hi p pnp / Q4 out lo n npn / \
         RI in minus 10k / RF out minus 40k / RL out 0 5k / .model pnp pnp is=1f rc=5 / .model npn npn is=1f rc=3 / .model d d",
    );
    assert_close(&rows(&sandbox.output("sweep a.cir --freq 1"))[0][1..2], &[-4.0], 1e-3);
}

#[test]
fn a_resistance_may_come_to_zero() {
    let sandbox = Sandbox::with(
        ".param rb=0 re=10 / VB b in 0.65 / VC c 0 5 / RC c out 1k / Q1 out b e q / RE e 0 {re} / .model q npn is=1e-14 rb={rb}",
    );
    let body = "
        let (h, slopes) = gradient(&Params { rb: 0.0, re: 0.0 }, 1.0);
        let at = |rb, re| (eval(&Params { rb, re }, 1.0).re - h.re) / 1e-3;
        show!(h.re, slopes[0].re / at(1e-3, 0.0), slopes[1].re / at(0.0, 1e-3));";
    let found = generated(
        &sandbox,
        "a.cir --symbols rb,re --range rb=0..100 --bias follow --gradient",
        body,
    );
    let thermal = 0.025864917;
    assert_close(&found, &[-1e3 * 1e-14 * f64::exp(0.65 / thermal) / thermal, 1.0, 1.0], 5e-3);
    assert!(sandbox.run("a.cir --symbols rb").2.contains("`rb` is nominally 0 and has no range"));
}

#[test]
fn explore_refuses_to_change_what_is_decided_once() {
    let sandbox = Sandbox::with(
        ".param t=27 / .temp {t} / I1 0 out 1m / D1 out 0 d / R1 in out {100*t} / .model d d",
    );
    let (code, _, errors) = sandbox.run("explore a.cir --grid t=20,80 --metric mag@1");
    assert!(code == 1 && errors.contains("`t` cannot vary within one run"), "{errors}");

    let sandbox = Sandbox::with(
        ".param r=1k / R1 in out {r} / .if (r<5k) / R2 out 0 1k / .else / R2 out 0 2k / .endif",
    );
    let (code, printed, errors) = sandbox.run("explore a.cir --grid r=1k,3k --metric mag@1");
    assert_eq!((code, errors.as_str()), (0, ""));
    assert_close(&rows(&printed).iter().map(|row| row[2]).collect::<Vec<_>>(), &[0.5, 0.25], 1e-12);
    let (code, _, errors) = sandbox.run("explore a.cir --grid r=1k,9k --metric mag@1");
    assert!(code == 1 && errors.contains("--set r=9e3"), "{errors}");
}

#[test]
fn explore_reads_the_voltage_between_two_nodes() {
    let sandbox = Sandbox::with("V2 a in 6 / R1 a b 1k / R2 b out 2k / R3 out 0 3k");
    let printed = sandbox.output(
        "explore a.cir --grid R3=3k,9k --metric op@v(b,out),op@V(0,b),op@v(b) --limit op@v(a,out)>2",
    );
    assert!(printed.starts_with("index,R3,\"op@v(b,out)\","), "{printed}");
    let found = rows(&printed);
    assert_close(&found[0][2..6], &[2.0, -5.0, 5.0, 3.0], 1e-12);
    assert_close(&found[1][2..6], &[1.0, -5.5, 5.5, 1.5], 1e-12);
    assert_eq!([found[0][6], found[1][6]], [1.0, 0.0]);
}

#[test]
fn an_unstable_operating_point_gets_a_warning() {
    // At 0 V the loop gain is a·RG/(RG + RF). Above 1, the circuit latches at either rail.
    let trigger = |gain: f64, more: &str| {
        Sandbox::with(&format!(
            ".param a={gain} / RG in p 1k / RF p out 9k / B1 out 0 V=tanh(a*v(p)){more}"
        ))
    };
    let errors = |sandbox: Sandbox, command: &str| sandbox.run(command).2;
    let sweep = "sweep a.cir --freq 1";
    assert!(errors(trigger(10.1, ""), sweep).contains("the operating point is unstable"));
    assert_eq!(errors(trigger(9.9, ""), sweep), "");
    assert_eq!(errors(trigger(-100.0, ""), sweep), "");
    assert_eq!(errors(trigger(100.0, " / .nodeset v(p)=0.1"), sweep), "");

    assert!(errors(trigger(10.1, ""), "linearize a.cir").contains("point is unstable"));
    // An outer loop holds that point, though it runs away once the loop is opened.
    let held = || trigger(20.0, " / G1 p 0 out 0 1m");
    assert_eq!(errors(held(), sweep), "");
    assert!(!errors(held(), "sweep a.cir --loop-gain G1 --freq 1").contains("point is unstable"));

    let explore = |high: u32| {
        errors(trigger(5.0, ""), &format!("explore a.cir --grid a=2,5,{high} --metric mag@1"))
    };
    assert!(explore(20).contains("get an unstable operating point"));
    assert_eq!(explore(9), "");
}
