//! `pddc FILE` and `pddc stats`.

use crate::sandbox::Sandbox;

const RC: &str = "R1 in out 1k / C1 out 0 1u";

#[test]
fn check_compares_and_writes_nothing() {
    let sandbox = Sandbox::with(RC);
    assert!(sandbox.error("a.cir -o a.rs --check").contains("cannot read `a.rs`"));
    sandbox.output("a.cir -o a.rs");
    let written = sandbox.read("a.rs");
    assert_eq!(written, sandbox.output("a.cir"));
    sandbox.output("a.cir -o a.rs --check");
    assert!(sandbox.error("a.cir -o a.rs --check --set R1=2k").contains("`a.rs` is out of date"));
    assert_eq!(sandbox.read("a.rs"), written);
}

#[test]
fn the_command_in_the_header_makes_the_same_file() {
    let sandbox = Sandbox::with(RC);
    let source = sandbox.output("a.cir --set C1=2.2u --band 1,1meg --symbols R1 --float f32 --gradient --coefficients=1 --c-abi");
    let command = source.lines().find_map(|line| line.strip_prefix("// Command:   pddc")).unwrap();
    assert_eq!(sandbox.output(command), source);
}

#[test]
fn a_failed_run_loses_nothing() {
    let sandbox = Sandbox::with(RC);
    sandbox.write("a.rs", "kept");
    sandbox.error("a.cir -o a.rs --out v(nowhere)");
    assert_eq!(sandbox.read("a.rs"), "kept");
    let netlist = sandbox.read("a.cir");
    assert!(sandbox.error("a.cir -o ./a.cir").contains("would be lost"));
    assert_eq!(sandbox.read("a.cir"), netlist);
    assert!(sandbox.error("a.cir -o absent/a.rs").contains("cannot write `absent/a.rs`"));
}

#[test]
fn bad_options_are_named() {
    let sandbox = Sandbox::with(RC);
    let cases = [
        ("--band 10,1", "10 to 1 is not a band"),
        ("--band 10", "expected two frequencies"),
        ("--tolerance -1", "a tolerance of -1e0 is out of range"),
        ("--effort 0", "an effort of 0 is out of range"),
        ("--form fast", "`fast` is not a form; the choices are `auto`"),
        ("--form sequense", "did you mean `sequence`?"),
        ("--filter trapezodial", "did you mean `trapezoidal`?"),
        ("--set R1=1M", "did you mean `1meg`"),
        ("--output v(out)", "`-o` names the file to write, and `--out` the response"),
        ("--set R1", "expected a name and a value"),
        ("--hessian R2", "did you mean `R1`?"),
        ("--c-abi=1x", "cannot start a C name"),
    ];
    for (options, message) in cases {
        let error = sandbox.error(&format!("a.cir {options}"));
        assert!(error.contains(message), "{options}: {error}");
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::with(RC);
    let completions = sandbox.output("completions bash");
    for command in
        ["", "sweep", "stats", "linearize", "formula", "poles", "sens", "noise", "explore", "dot"]
    {
        let help = sandbox.output(&format!("{command} --help"));
        let (_, examples) = help.split_once("\nExample").expect(command);
        assert!(examples.contains(&format!("  pddc {command}")) && completions.contains(command));
    }
    assert!(sandbox.error("swep a.cir").contains("did you mean `sweep`?"));
}

#[test]
fn stats_explain_each_form() {
    let stats: serde_json::Value =
        serde_json::from_str(&Sandbox::new().output("stats examples/mesh12.cir --json")).unwrap();
    assert_eq!(stats["chosen"]["eval"], "sequence");
    assert_eq!(stats["forms"]["diagram"]["usable"], false);
    assert!(
        stats["vertices"].is_null() && stats["forms"]["sequence"]["point"]["operations"].is_u64()
    );
}
