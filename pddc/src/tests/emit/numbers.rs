//! `eval`, `sweep` and their batches against the nodal solution, away from the nominal values.

use std::fmt::Write;

use num_complex::Complex64;
use pddc_base::random::Random;
use pddc_emit::{Unit, file};
use pddc_ir::Float;
use pddc_kernel::form::Form;
use pddc_testing::rustc::{Project, has_tool};

use crate::settings::Settings;
use crate::tests::oracle::{self, assert_near, compile, example, inline, scattered, transfer};

/// No multiple of any lane count.
const SETS: usize = 5;
const POINTS: usize = 11;
/// The points are repeated to this length, so that the form for long sweeps is used.
const LONG: usize = 1003;
/// The designs and the points of each `sweep_batch`.
const GRIDS: [(usize, usize); 6] = [(0, 3), (3, 0), (2, 3), (19, 3), (5, 101), (11, 203)];

/// For each set, prints the results of every function in the order that `Check::verify` reads.
const DRIVER: &str = r#"
macro_rules! drive {
    ($kernel:ident, $sets:expr, $hz:expr, $long:expr, $grids:expr) => {{
        use $kernel::*;
        let (sets, hz) = ($sets.map(Params::from_array), $hz);
        let show = |all: &[Complex]| all.iter().for_each(|z| println!("{:?} {:?}", z.re as f64, z.im as f64));
        for p in &sets {
            show(&hz.map(|hz| eval(p, hz)));
            for length in [0, 1, 3, hz.len(), $long] {
                let hz: Vec<_> = hz.iter().copied().cycle().take(length).collect();
                let mut out = vec![Complex::default(); length];
                sweep(p, &hz, &mut out);
                show(&out);
            }
        }
        for length in [0, 1, sets.len(), 19] {
            let sets: Vec<_> = sets.iter().copied().cycle().take(length).collect();
            let mut out = vec![Complex::default(); length];
            eval_batch(&sets, hz[4], &mut out);
            show(&out);
        }
        for (designs, points) in $grids {
            let sets: Vec<_> = sets.iter().copied().cycle().take(designs).collect();
            let hz: Vec<_> = hz.iter().copied().cycle().take(points).collect();
            let mut out = vec![Complex::default(); designs * points];
            sweep_batch(&sets, &hz, &mut out);
            show(&out);
        }
    }};
}
"#;

struct Check {
    name: String,
    unit: Unit,
    sets: Vec<Vec<f64>>,
    hz: Vec<f64>,
}

impl Check {
    fn new(name: String, unit: Unit) -> Self {
        let (random, float, [low, high]) = (&mut Random::new(3), unit.plan.float, unit.plan.band);
        let set = |factor| {
            scattered(&unit.problem, factor, random)
                .into_iter()
                .map(|value| float.round(value))
                .collect()
        };
        let sets = [1.0, 1.01, 1.5, 2.0, 3.0].map(set).to_vec();
        let hz = (0..POINTS)
            .map(|step| float.round(low * (high / low).powf((step as f64 + 0.4) / POINTS as f64)));
        Self { name, sets, hz: hz.collect(), unit }
    }

    fn verify(&self, printed: &mut impl Iterator<Item = Complex64>) {
        let solve = |set: &Vec<f64>| {
            self.hz.iter().map(|&hz| transfer(&self.unit.problem, set, hz)[0]).collect()
        };
        let exact: Vec<Vec<_>> = self.sets.iter().map(solve).collect();
        let sweeps = exact.iter().flat_map(|row| {
            [POINTS, 0, 1, 3, POINTS, LONG].map(|length| row.iter().cycle().take(length))
        });
        let batches = [0, 1, SETS, 19]
            .into_iter()
            .flat_map(|length| exact.iter().map(|row| &row[4]).cycle().take(length));
        let grids = GRIDS.into_iter().flat_map(|(designs, points)| {
            exact.iter().cycle().take(designs).flat_map(move |row| row.iter().cycle().take(points))
        });
        let floor = if self.name.starts_with("random") {
            1e-13
        } else {
            f64::from(f32::MIN_POSITIVE).powi(7)
        };
        for &expected in sweeps.flatten().chain(batches).chain(grids) {
            assert_near(
                printed.next().unwrap(),
                expected,
                self.unit.plan.tolerance * expected.norm() + floor,
                &self.name,
            );
        }
    }
}

fn project(checks: &[Check]) -> (Project, String) {
    let (project, mut modules, mut calls) = (Project::new(), String::new(), String::new());
    for Check { name, unit, sets, hz } in checks {
        project.write(&format!("{name}.rs"), &file(unit).unwrap());
        writeln!(modules, "mod {name};").unwrap();
        writeln!(calls, "drive!({name}, {sets:?}, {hz:?}, {LONG}, {GRIDS:?});").unwrap();
    }
    (project, format!("{DRIVER}{modules}fn main() {{ {calls} }}"))
}

fn verify(checks: &[Check], output: &str) {
    let parts = output.lines().map(|line| line.split_once(' ').unwrap());
    let mut printed =
        parts.map(|(re, im)| Complex64::new(re.parse().unwrap(), im.parse().unwrap()));
    checks.iter().for_each(|check| check.verify(&mut printed));
    assert_eq!(printed.count(), 0);
}

fn run(checks: &[Check], flags: &str) {
    let (project, main) = project(checks);
    verify(checks, &project.run(&main, flags));
}

fn check(name: &str, mut settings: Settings, adjust: impl Fn(&mut Settings)) -> Check {
    settings.tuning.effort = 0.1;
    adjust(&mut settings);
    Check::new(
        name.into(),
        compile(&settings).unwrap_or_else(|error| panic!("{name}: {}", error.message)),
    )
}

#[test]
fn the_reference_circuits_are_right() {
    let names = [
        "all_primitives",
        "bandpass13",
        "hashemian_ex1",
        "ladder100",
        "lasota_ex5",
        "mesh12",
        "narrowband9",
        "rodanski_ex4",
        "sallen_key",
        "ua741_full",
    ];
    run(&names.map(|name| check(name, example(name), |_| {})), "");
}

#[test]
fn the_op_amp_is_right_when_optimised_on_both_paths() {
    let knobs = ["COMP", "RF", "R5", "R8", "XQ1.Gm"].map(String::from);
    let checks = [
        check("native", example("ua741"), |_| {}),
        check("portable", example("ua741"), |settings| settings.style.portable = true),
        check("knobs", example("ua741"), |settings| {
            settings.request.symbols = Some(knobs.to_vec())
        }),
        check("single", example("ua741"), |settings| settings.tuning.float = Float::F32),
    ];
    for (check, call) in [
        (0, "CONVOLUTION.run::"),
        (0, "across::sweeps("),
        (0, "transfer_early("),
        (2, "combine::<"),
    ] {
        assert!(file(&checks[check].unit).unwrap().contains(call), "{call}");
    }
    run(&checks, "-O");
}

/// Long enough for a batch to have its expansion in the lanes, with a design that is too far out for that.
fn batched_ladder(name: &str, float: Float) -> Check {
    let section = |at: usize| {
        format!(
            "R{at} n{} n{at} 1k\nC{at} n{at} 0 1n\nG{at} n{at} 0 n{} 0 1u\nCP{at} n{} n{at} 10p\n",
            at - 1,
            at - 1,
            at - 1
        )
    };
    let sections: String = (1..=12).map(section).collect();
    let netlist = format!("V1 n0 0 AC 1\n{sections}.ac dec 5 1k 100k\n.print ac v(n12)");
    let mut check = check(name, inline(&netlist), |settings| settings.tuning.float = float);
    assert!(check.unit.transfer.batched.as_ref().is_some_and(|batched| batched.from <= 101));
    check.sets[2][0] = 0.0;
    check
}

fn small_circuits() -> Vec<Check> {
    let line =
        "V1 in 0 AC 1\nR1 in a 30\nT1 a 0 out 0 Z0=50 TD=10n\nR2 out 0 80\n.ac dec 5 1meg 100meg";
    let mut checks = vec![
        check("line", inline(line), |_| {}),
        check("fixed", example("sallen_key"), |settings| {
            settings.request.symbols = Some(Vec::new())
        }),
        check("single", example("sallen_key"), |settings| settings.tuning.float = Float::F32),
        check("bare", example("sallen_key"), |settings| settings.style.portable = true),
        check("slight", example("sallen_key"), |_| {}),
        batched_ladder("batched", Float::F64),
        batched_ladder("batched_single", Float::F32),
    ];
    for seed in 300..322 {
        let mut settings = oracle::random(seed);
        settings.tuning.form = Some(Form::ALL[seed as usize % 3]);
        settings.style.portable = seed % 5 == 0;
        checks.extend(compile(&settings).map(|unit| Check::new(format!("random{seed}"), unit)));
    }
    assert!(checks.len() > 12);
    checks
}

/// As `project`, but the program first prints the lanes that the first kernel's sweeps get.
fn project_that_tells_its_lanes(checks: &[Check]) -> (Project, String) {
    const PROBE: &str = "
        struct Width;
        impl Job<f64> for Width {
            type Output = usize;
            fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) -> usize { V::WIDTH }
        }
        pub fn width() -> usize { Native::run_widest(64, Width) }";
    let ((project, main), Check { name, unit, .. }) = (project(checks), &checks[0]);
    let source = file(unit).unwrap();
    assert!(source.contains("Native::run_widest(hz.len(), TransferSweep("));
    let start = "mod pddc_kernel {";
    project.write(&format!("{name}.rs"), &source.replace(start, &format!("{start}{PROBE}")));
    let start = "fn main() {";
    (project, main.replace(start, &format!("{start} println!(\"{{}}\", {name}::width());")))
}

/// Gives the number of lanes that ran.
fn verify_on_lanes(checks: &[Check], output: &str) -> usize {
    let (lanes, numbers) = output.split_once('\n').unwrap();
    verify(checks, numbers);
    lanes.parse().unwrap()
}

#[test]
fn small_circuits_are_right_with_avx512_with_avx2_and_with_neither() {
    let checks = small_circuits();
    let (project, main) = project_that_tells_its_lanes(&checks);
    let lanes = verify_on_lanes(&checks, &project.run(&main, "-C opt-level=1"));
    #[cfg(target_arch = "x86_64")]
    assert_eq!(lanes == 8, is_x86_feature_detected!("avx512vbmi2"));
    if lanes != 8 {
        // The harness hides what `eprintln!` prints in a test that passes.
        let _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            b"skipped: this CPU has no AVX-512\n",
        );
    }
    if cfg!(all(target_arch = "x86_64", target_os = "linux")) && has_tool("qemu-x86_64") {
        for (cpu, lanes) in [("Haswell", 4), ("Nehalem", 1)] {
            let output = project.command("qemu-x86_64", &format!("-cpu {cpu} main"));
            assert_eq!(verify_on_lanes(&checks, &output), lanes, "{cpu}");
        }
    }
}

#[test]
#[ignore = "needs qemu-user and the aarch64-unknown-linux-musl target"]
fn small_circuits_are_right_on_neon() {
    let checks = small_circuits();
    let (project, main) = project_that_tells_its_lanes(&checks);
    project.write("main.rs", &main);
    project.command("rustc", "--edition 2024 -D warnings -C opt-level=1 --target aarch64-unknown-linux-musl -C linker=rust-lld main.rs");
    assert_eq!(verify_on_lanes(&checks, &project.command("qemu-aarch64", "main")), 2);
}

#[test]
fn circuits_too_large_for_straight_lines_are_right_as_tables() {
    let node = |row: usize, column: usize| format!("n{row}_{column}");
    let mut mesh = String::from(
        "V1 in 0 AC 1\nRS in n0_0 50\nL1 n15_15 out 1u\nRL out 0 75\n.ac dec 5 1meg 1g\n",
    );
    for (row, column) in (0..16).flat_map(|row| (0..16).map(move |column| (row, column))) {
        let (here, ohms) = (node(row, column), 50 + (row * 37 + column * 11) % 100);
        writeln!(
            mesh,
            "C{here} {here} 0 1p\nRA{here} {here} {} {ohms}",
            node((row + 1) % 16, column)
        )
        .unwrap();
        writeln!(mesh, "RB{here} {here} {} 80", node(row, (column + 1) % 16)).unwrap();
    }
    let checks = [
        check("mesh", inline(&mesh), |_| {}),
        check("expanded", example("ua741"), |settings| {
            settings.tuning.form = Some(Form::Coefficients)
        }),
    ];
    for (check, call) in checks.iter().zip(["POINT.run_paired::", "POINT.run::"]) {
        assert!(file(&check.unit).unwrap().contains(call), "{}", check.name);
    }
    run(&checks, "-C opt-level=1");
}

#[test]
fn instances_share_one_body() {
    let check = check("shared", example("bandpass13"), |settings| {
        settings.tuning.form = Some(Form::Diagram)
    });
    let source = file(&check.unit).unwrap();
    assert_eq!(source.matches("/// The body of 13 instances").count(), 1);
    run(&[check], "");
}
