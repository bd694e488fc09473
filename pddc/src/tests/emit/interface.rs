//! What a generated file promises beside its numbers.

use pddc_emit::{c_header, file};
use pddc_kernel::plan::Wanted;
use pddc_testing::rustc::{Project, has_tool};

use crate::settings::Settings;
use crate::tests::oracle::{compile, example, inline};

const RC: &str = "V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u";

fn source(settings: &Settings) -> String {
    file(&compile(settings).unwrap()).unwrap()
}

fn with_everything(mut settings: Settings) -> Settings {
    settings.wanted = Wanted {
        gradient: true,
        hessian: vec!["R1".into(), "C1".into()],
        group_delay: true,
        coefficients: Some(usize::MAX),
        noise: true,
    };
    settings
}

#[test]
fn small_outputs_are_pinned() {
    for (name, settings) in [("rc", inline(RC)), ("sallen_key", example("sallen_key"))] {
        let source = source(&settings);
        insta::assert_snapshot!(
            name,
            source.split("    /// The parts of the `pdd-runtime`").next().unwrap()
        );
    }
}

#[test]
fn a_file_holds_only_what_its_kernel_calls() {
    let mut settings = example("sallen_key");
    let native = source(&settings);
    assert!(native.lines().count() < 280, "{} lines", native.lines().count());
    let on_lanes = source(&example("tone_stack"));
    assert!(!native.contains("mod lanes") && on_lanes.contains("mod lanes"));
    for unused in ["f32", "unscale", "mod table", "in_trust_region"] {
        let mut code = on_lanes.lines().filter(|line| !line.trim_start().starts_with("//"));
        assert!(!code.any(|line| line.contains(unused)), "{unused}");
    }
    settings.style.portable = true;
    let portable = source(&settings);
    assert!(portable.lines().count() < 200 && !portable.contains("mod rt"), "{portable}");
}

#[test]
fn each_routine_and_table_says_what_it_computes() {
    let mut settings = with_everything(example("ua741"));
    (settings.tuning.effort, settings.wanted.hessian) = (0.05, vec!["RF".into()]);
    (settings.wanted.coefficients, settings.filter) = (Some(2), Some(crate::Method::Gear2));
    let source = source(&settings);
    let lines: Vec<_> = source.lines().filter(|line| !line.starts_with("    #[")).collect();
    let is_item = |line: &str| {
        ["    fn ", "    static ", "    const "].iter().any(|start| line.starts_with(start))
    };
    let items: Vec<_> = lines.windows(2).filter(|pair| is_item(pair[1])).collect();
    assert!(items.len() > 20 && source.contains(" = rf\n"));
    items.iter().for_each(|pair| assert!(pair[0].starts_with("    /// "), "{}", pair[1]));
}

#[test]
fn a_file_needs_no_std_and_raises_no_lints() {
    let project = Project::new();
    let mut settings = with_everything(inline(&format!(
        "{RC}\n.param k=3.14159\nT1 out 0 far 0 Z0=50 TD=1n\nR2 far 0 {{ln(k)}}"
    )));
    (settings.wanted.coefficients, settings.style.c_prefix) = (None, Some("rc".into()));
    project.write("full.rs", &source(&settings));
    settings.style = pddc_emit::Style { portable: true, c_prefix: None };
    project.write("safe.rs", &source(&settings));
    let mut plain = with_everything(example("sallen_key"));
    plain.filter = Some(crate::Method::Trapezoidal);
    project.write("plain.rs", &source(&plain));
    let mut bare = example("sallen_key");
    bare.style.portable = true;
    project.write("bare.rs", &source(&bare));
    project.write("long.rs", &source(&example("ladder100")));
    let library = "//! Docs.\n#![no_std]\n#![deny(missing_docs, unused_qualifications, rust_2018_idioms)]\n\
                   /// Docs.\npub mod full;\n#[forbid(unsafe_code)]\nmod safe;\n\
                   mod bare; mod long; mod first { include!(\"plain.rs\"); }\ninclude!(\"plain.rs\");\n";
    project.write("lib.rs", library);
    for edition in [2021, 2024] {
        let flags =
            format!("--edition {edition} --crate-type lib --emit metadata -D warnings lib.rs");
        project.command("rustc", &flags);
        if has_tool("clippy-driver") {
            project.command("clippy-driver", &format!("{flags} -D clippy::pedantic"));
        }
    }
    project.command("rustdoc", "--edition 2024 --crate-type lib -D warnings lib.rs");
}

#[test]
fn the_extras_of_an_rc_match_their_closed_forms() {
    let project = Project::new();
    let mut settings = with_everything(inline(RC));
    settings.request.outputs = vec!["v(out)".into(), "i(V1)".into()];
    project.write("rc.rs", &source(&settings));
    let main = r#"
        mod rc;
        use rc::*;
        #[track_caller]
        fn near(z: Complex, re: f64, im: f64) { assert!((z.re - re).hypot(z.im - im) <= 1e-13 * re.hypot(im), "{z:?}"); }
        #[track_caller]
        fn same(x: f64, y: f64) { near(Complex { re: x, im: 0.0 }, y, 0.0) }
        fn main() {
            let (p, hz) = (Params::default(), 1e3 / std::f64::consts::TAU);
            assert_eq!((p, Params::NAMES, p.to_array()), (Params::NOMINAL, ["R1", "C1"], [1e3, 1e-6]));
            assert_eq!((INPUTS, OUTPUTS, NOISE_NAMES), (["V1"], ["v(out)", "i(V1)"], ["R1"]));
            near(eval_all(&p, hz)[0][1], -5e-4, -5e-4);
            let mut rows = [Default::default(); 5];
            gradient_sweep(&p, &[hz; 5], &mut rows);
            for (h, [by_r, by_c]) in rows.into_iter().chain([gradient(&p, hz)]) {
                near(h, 0.5, -0.5);
                near(by_r, -5e-4, 0.0);
                near(by_c, -5e5, 0.0);
            }
            near(sensitivities(&p, hz)[1], -0.5, -0.5);
            near(hessian(&p, hz)[0][0], 5e-7, 5e-7);
            near(hessian(&p, hz)[1][0], 0.0, 500.0);
            let mut delays = [0.0; 3];
            group_delay_sweep(&p, &[0.0, hz, 2.0 * hz], &mut delays);
            delays.into_iter().zip([1e-3, 5e-4, 2e-4]).for_each(|(found, expected)| same(found, expected));
            let Coefficients { numerator: [n0], denominator: [d0, d1] } = coefficients(&p);
            same(n0 / d0, 1.0);
            same(d1 / d0 / Coefficients::UNIT, 1e-3);
            let (total, [part]) = noise(&p, hz);
            same(total, 2.0 * 1.380649e-23 * 300.15 * 1e3);
            same(part, total);
            let spoilt = eval(&Params { r1: 1e300, ..p }, hz);
            assert!(spoilt.re.is_nan() && spoilt.im.is_nan());
            assert!(std::panic::catch_unwind(|| sweep(&p, &[1.0], &mut [])).is_err());
            print!("done");
        }"#;
    assert_eq!(project.run(main, ""), "done");
}

#[test]
fn a_symbol_without_a_value_leaves_out_nominal() {
    let (project, source) =
        (Project::new(), source(&inline("V1 in 0 AC 1\nR1 in out\nR2 out 0 rload")));
    assert!(!source.contains("NOMINAL"));
    project.write("open.rs", &source);
    let main = "mod open; fn main() { let z = open::eval(&open::Params { r1: 3e9, rload: 1e9 }, 1.0); \
                print!(\"{:.12} {}\", z.re, open::eval(&Default::default(), 1.0).re) }";
    assert_eq!(project.run(main, ""), "0.250000000000 NaN");
}

#[test]
fn c_calls_a_kernel_through_its_header() {
    if !cfg!(target_os = "linux") || !has_tool("cc") {
        return;
    }
    let (project, mut settings) = (Project::new(), with_everything(inline(RC)));
    settings.style.c_prefix = Some("rc".into());
    let unit = compile(&settings).unwrap();
    project.write("rc.rs", &file(&unit).unwrap());
    project.write("rc.h", &c_header(&unit).unwrap());
    let main = r#"
        #include <stdio.h>
        #include "rc.h"
        int main(void) {
            rc_params p[2];
            rc_complex h[3];
            double hz[3] = {0, 159.15494309189535, 1e3};
            rc_nominal(&p[0]);
            p[1] = p[0];
            p[1].r1 = 2e3;
            rc_sweep(p, hz, 3, h);
            printf("%zu %.6f %.6f", rc_symbol_count(), h[0].re, h[1].im);
            rc_eval_batch(p, 2, hz[1], h);
            printf(" %.6f", h[1].re);
            rc_sweep_batch(p, 2, hz + 1, 1, h);
            printf(" %.6f %.6f", h[0].re, h[1].im);
            rc_gradient(p, hz[1], h);
            printf(" %.1f %d %d", h[2].re, rc_eval(NULL, 1, h), rc_sweep(p, NULL, 0, NULL));
            return 0;
        }"#;
    project.write("main.c", main);
    project.command("rustc", "--edition 2021 --crate-type cdylib -D warnings rc.rs");
    project.command("cc", "-std=c99 -Wall -Wextra -Werror main.c ./librc.so -o main");
    assert_eq!(
        project.command(project.path().join("main"), ""),
        "2 1.000000 -0.500000 0.200000 0.500000 -0.400000 -500000.0 1 0"
    );
}
