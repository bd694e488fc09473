//! Inputs, outputs, symbols, and the parts that are dropped.

use pddc_base::random::Random;
use pddc_circuit::netlist::Source;
use pddc_circuit::problem::{Input, Output, Probe};
use pddc_circuit::system::{Reference, Values};

use super::*;

fn by_default(lines: &str) -> Outcome {
    run_with(lines, &Options::default(), &Request::default())
}

#[test]
fn sources_are_read_in_every_order() {
    let forms = [
        "AC 1",
        "ac",
        "5 AC 2 30",
        "dc=1 ac=1,0",
        "AC 1 DC 0",
        "SIN(0 1 1k) AC 1",
        "0 AC 1V sin",
        "PULSE (0 -1 {t} 1n) AC {x}",
        "AC 1 SIN 0 1 1K DISTOF1 0",
        "PWL(0,0 1m,1) r=0 AC 1",
        "PWL file=\"a b.txt\" AC 1 Rser=0",
        "DC 0Vdc AC 1Vac",
        "1",
    ];
    for form in forms {
        let outcome = by_default(&format!("V1 in 0 {form} / E1 out 0 in 0 3"));
        if form == "5 AC 2 30" { outcome.says("times 2 at 30°") } else { outcome.quietly() }
            .gives(3.0);
    }
}

#[test]
fn several_sources_add_as_in_spice() {
    by_default("V1 a 0 AC 2 / V2 b 0 AC 3 90 / V3 c b 5 / E1 out 0 a c 1")
        .gives(complex(2.0, -3.0))
        .says("the sum of `V1` and `V2`");
    by_default("V1 a 0 1 / V2 out a 1 / R1 out 0 1").fails("no source has an AC value");
    let request = Request { inputs: vec!["V3".into()], ..Request::default() };
    run_with("V1 out 0 AC 1", &Options::default(), &request).fails("did you mean `V1`?");
}

#[test]
fn the_default_output_is_what_the_netlist_shows() {
    let chain = "V1 in 0 AC 1 / R1 in a 1 / R2 a b 1 / R3 b 0 2";
    let cases = [
        (".print ac vdb(a) vp(a)", 0.75),
        (".plot tran v(a) / .probe V([b])", 0.5),
        (".print ac db(v(a,b))", 0.25),
        (".print ac im(V1)", -0.25),
        (".ac b 0 dec 8 10 1k", 0.5),
        (".control / plot db(b) / .endc", 0.5),
        (".print tran v(a)", 0.75),
        ("E1 Vout 0 b 0 8", 4.0),
        (".print ac v(nowhere) v(b)", 0.5),
    ];
    for (card, expected) in cases {
        by_default(&format!("{chain} / {card}")).gives(expected);
    }
    by_default(chain).fails("--out").says("the nodes are `in`, `a` and `b`");
}

#[test]
fn any_two_terminal_current_is_an_output() {
    let lines = "R1 in a 1 / L1 0 a 1f Rser=4 Rpar=4 / X1 a half / .subckt half p / R1 p q 1 / R2 q 0 1 / .ends";
    for (output, expected) in
        [("i(R1)", 0.5), ("I(l1)", -0.25), ("i(X1.R2)", 0.25), ("v(x1.p, X1:q)", 0.25), ("a", 0.5)]
    {
        probe(lines, output).gives(expected);
    }
    probe(lines, "i(R7)").fails("there is no two-terminal element `R7`");
    probe(lines, "p(R1)").fails("`p(R1)` is not a response");
}

#[test]
fn symbols_are_a_cut_through_the_values() {
    let lines = "V1 in 0 AC 1 / .param r1=2 half={r1/2} idle=1 / R1 in a {r1} / R2 a out {half} / X1 out load / \
        .subckt load p r=3 / R1 p 0 {r} / C1 p 0 1f / .ends";
    let with = |symbols: Option<&str>| {
        let symbols = symbols.map(|names| names.split_terminator(',').map(String::from).collect());
        run_with(lines, &Options::default(), &Request { symbols, ..Request::default() })
    };
    assert_eq!(fields(&with(None)), ["r1", "x1_r1", "x1_c1"]);
    assert_eq!(fields(&with(Some(""))), [""; 0]);
    assert_eq!(fields(&with(Some("X1.c?,HALF"))), ["half", "x1_c1"]);
    assert_eq!(fields(&with(Some("x1,R1"))), ["r1", "x1_r1", "x1_c1"]);
    assert_eq!(fields(with(Some("idle")).says("has no effect")), ["idle"]);
    with(Some("hlaf")).fails("did you mean `half`?");
}

#[test]
fn a_missing_value_is_a_symbol_until_it_is_set() {
    let lines = "V1 in 0 AC 1 / R1 in out / R2 out 0 {3*Rlaod} / .param Rload=1";
    let with = |set: &[(&str, f64)]| {
        let set = set.iter().map(|&(name, value)| (name.into(), value)).collect();
        run_with(
            lines,
            &reading(ReadOptions { set, ..ReadOptions::default() }),
            &Request::default(),
        )
    };
    let unset = with(&[]);
    assert_eq!(fields(unset.says("meant to be `Rload`")), ["rlaod", "r1"]);
    assert!(unset.problem.unwrap().symbols.iter().all(|symbol| symbol.nominal.is_none()));
    with(&[("r1", 9.0), ("Rlaod", 1.0)]).gives(0.25).quietly();
    with(&[("R3", 1.0)]).fails("`R3` cannot be set");
}

#[test]
fn what_cannot_matter_is_dropped() {
    let divider = "R1 in out 1 / R2 out 0 1";
    run(&format!("{divider} / R3 a b 1 / C3 a b 1 / I3 0 a 1"))
        .gives(0.5)
        .says("`R3` and `C3` cannot affect the output");
    run(&format!("{divider} / V2 a 0 1 / V3 vcc 0 5 / C2 vcc 0 1u / R3 in a 1"))
        .gives(0.5)
        .quietly();
    probe("L1 in 0 1 / L2 a b 4 / K1 L1 L2 1 / R1 a b 1", "v(a,b)").gives(2.0).quietly();
    run("R1 in 0 1 / R2 out 0 1 / C2 out 0 1").gives(0.0).says("`V1` cannot affect the output");
    run("R2 out 0 1 / C2 out 0 1").gives(0.0).says("`V1` cannot affect the output");
}

#[test]
fn a_singular_circuit_has_its_cause_named() {
    probe("L1 in 0 1 / L2 a b 4 / K1 L1 L2 1 / R1 a b 1", "v(a)").fails("nodes `a` and `b` float");
    run("G1 out 0 in 0 1").fails("node `out` floats");
    run("E1 out 0 gate 0 1").fails("node `gate` floats");
    run("R1 in out 0 / L1 out 0 0").fails("`V1`, `R1` and `L1` form a loop");
    run("R1 in out 1 / X1 out 0 nullator").fails("1 nullators or voltage mirrors, but 0 norators");
}

/// Rounding can leave a tiny pivot in place of 0, and that shows as a huge solution.
fn is_singular(problem: &Problem) -> bool {
    let reference = Reference::new(problem, Values::new(problem, &[]));
    let rhs = (0..reference.system.rows).map(|row| complex((row as f64 + 2.0).sqrt(), 1.0).into());
    let lu = reference.factor(complex(0.0, OMEGA).into());
    lu.is_none_or(|lu| lu.solve(rhs.collect()).iter().any(|x| x.size() > 1e8))
}

/// Sparse circuits fall apart in every way. Where the whole has a solution, what is left has it too.
#[test]
fn dropping_changes_no_response() {
    let (mut random, mut compared, mut dropped) = (Random::new(4), 0, 0);
    while compared < 600 {
        let nodes = 4 + random.below(6);
        let mut text = String::from("V0 1 0 AC 1\nL0 1 2 1m\n");
        for index in 1..nodes + random.below(nodes) {
            let [a, b, c, d] = [(); 4].map(|()| random.below(nodes + 2).saturating_sub(2));
            let value = 0.3 + random.unit();
            text += &match random.below(16) {
                0 | 1 => format!("E{index} {a} {b} {c} {d} {value}\n"),
                2 | 3 => format!("G{index} {a} {b} {c} {d} {value}\n"),
                4 => format!("V{index} {a} {b} 0\nF{index} {c} {d} V{index} {value}\n"),
                5 => format!("V{index} {a} {b} 0\n"),
                6 => format!("L{index} {a} {b} 1m\nK{index} L0 L{index} 0.{index}1\n"),
                7 if index % 2 == 0 => format!("N{index} {a} {b} {c} {d}\n"),
                7 => format!("X{index} {a} {b} {c} ccii+\n"),
                8 => format!("H{index} {a} {b} V0 {value}\n"),
                _ => format!("R{index} {a} {b} {value}\n"),
            };
        }
        let mut report = Report::default();
        let source = Source::Inline { text: text.clone(), directory: ".".into() };
        let circuit = read(&source, &Options::default(), &mut report).unwrap();
        let ends = [(); 2].map(|()| pddc_circuit::NodeId::new(random.below(circuit.nodes.len())));
        let name = format!("v({},{})", circuit.nodes[ends[0]].name, circuit.nodes[ends[1]].name);
        let whole = Problem {
            circuit: circuit.clone(),
            sources: vec![pddc_circuit::ElementId(0)],
            inputs: vec![Input { name: "V0".into(), drive: vec![(0, Complex64::ONE)] }],
            outputs: vec![Output { name: name.clone(), probe: Probe::Voltage(ends) }],
            symbols: Vec::new(),
            expected: None,
        };
        if is_singular(&whole) {
            continue;
        }
        let expected = at(&whole, OMEGA).unwrap();
        let request = Request { outputs: vec![name.clone()], ..Request::default() };
        let pruned = problem::pose(circuit, &request, &mut report);
        let response = pruned.as_ref().map_err(Clone::clone).and_then(|pruned| at(pruned, OMEGA));
        let response = response.unwrap_or_else(|error| panic!("{text}{name}: {}", error.message));
        assert!((response - expected).norm() <= 1e-12 * (1.0 + expected.norm()), "{text}{name}");
        compared += 1;
        dropped +=
            usize::from(pruned.unwrap().circuit.elements.len() < whole.circuit.elements.len());
    }
    assert!(dropped > 300, "only {dropped} circuits lost a part");
}
