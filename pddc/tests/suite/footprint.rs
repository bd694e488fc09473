//! The stack that a header states, against what the functions take. On a Cortex-M, also their
//! flash, and that they link with no way to panic.
#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

use std::collections::BTreeMap;
use std::fmt::Write;
use std::process::{Command, Stdio};

use crate::sandbox::{PDDC, Sandbox};

const ON_HOST: &str = "rustc --edition 2024 -C opt-level=3";
const ON_TARGET: &str = "rustc --edition 2024 -C opt-level=3 -C lto -C codegen-units=1 \
                         --target thumbv7em-none-eabihf -C link-arg=-Tlink.x";
const QEMU: &str = "qemu-system-arm -machine mps2-an386 -nographic -semihosting -kernel stack";

const SMALL: [&str; 2] = [
    "sallen_key.cir --gradient --coefficients --filter gear2",
    "tone_stack.cir --symbols treble,middle,bass --float f32 --filter trapezoidal --portable",
];
/// Between them: shared bodies, hoisted constants, a convolution, tables and a sparse filter.
const LARGE: [&str; 3] = [
    "bandpass13.cir --effort 0.1 --symbols RA,RB,XS1.Rq --noise --group-delay --filter trapezoidal",
    "ua741.cir --effort 0.1",
    "mesh12.cir --effort 0.1 --symbols RS,C5_5 --filter trapezoidal",
];

const FOLLOWING: &str = "common_emitter.cir --symbols RE,VCC --gradient";

struct Kernel {
    sandbox: Sandbox,
    /// By function: the stated bytes without SIMD, and with it.
    stated: BTreeMap<String, [usize; 2]>,
}

impl Kernel {
    fn new(arguments: &str) -> Self {
        let mut kernel = Self { sandbox: Sandbox::new(), stated: BTreeMap::new() };
        kernel.run(PDDC, &format!("examples/{arguments} -o kernel.rs"));
        kernel.sandbox.write("stack.rs", include_str!("probe/stack.rs"));
        kernel.sandbox.write("flash.rs", include_str!("probe/flash.rs"));
        kernel.sandbox.write("link.x", include_str!("probe/link.x"));

        let source = std::fs::read_to_string(kernel.sandbox.path("kernel.rs")).unwrap();
        let paragraph = source.split_once("// Stack:").unwrap().1.split_once("\n\n").unwrap().0;
        let paragraph =
            paragraph.replace("//", " ").split_whitespace().collect::<Vec<_>>().join(" ");
        let mut calls = String::new();
        for (lead, list) in paragraph.split(". ").filter_map(|sentence| sentence.split_once(": ")) {
            for item in list.split(", ") {
                let numbers: Vec<_> =
                    item.split([' ', '(', '.']).skip(1).flat_map(str::parse).collect();
                let name = item.split_once(' ').unwrap().0;
                let name = if lead.contains("Workspace") {
                    format!("Workspace::{name}")
                } else {
                    name.into()
                };
                writeln!(calls, "{};", call(&name)).unwrap();
                kernel.stated.insert(name, [numbers[0], numbers[numbers.len() - 1]]);
            }
        }
        kernel.sandbox.write("calls.rs", format!("{{ {calls} }}"));
        kernel
    }

    #[track_caller]
    fn run(&self, program: &str, arguments: &str) -> String {
        let mut command = Command::new(program);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.sandbox.path(""))
            .stdin(Stdio::null());
        let output = command.output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success(), "{command:?} failed:\n{printed}");
        printed
    }

    /// The most bytes that each function took.
    fn painted(&self, build: &str, start: &str) -> BTreeMap<String, usize> {
        self.run("env", &format!("{build} stack.rs"));
        let mut most = BTreeMap::<String, usize>::new();
        for (name, bytes) in
            self.run("env", start).lines().map(|line| line.split_once(' ').unwrap())
        {
            let entry = most.entry(name.into()).or_default();
            *entry = usize::from_str_radix(bytes, 16).unwrap().max(*entry);
        }
        assert!(most.keys().eq(self.stated.keys()));
        most
    }

    fn flash(&self, function: &str) -> u64 {
        self.sandbox.write("root.rs", format!("kernel::{function}"));
        self.run("env", &format!("{ON_TARGET} -C link-arg=--oformat=binary flash.rs"));
        self.sandbox.path("flash").metadata().unwrap().len()
    }
}

/// A statement for `probe/stack.rs`.
fn call(name: &str) -> String {
    let kind = [("sweep_batch", "Sweeps"), ("batch", "Batch"), ("sweep", "Sweep")]
        .into_iter()
        .find(|(word, _)| name.contains(word));
    let kind = kind.map_or("Point", |(_, kind)| kind);
    match name.split_once("::") {
        Some(("Filter", method)) => format!("probe!({method} {name:?}, p)"),
        Some(_) => format!(
            "let mut space = Workspace::new(); probe!({kind} {name:?}, {name}, p, &mut space)"
        ),
        None if name == "coefficients" => {
            format!("probe!(Point {name:?}, |p, _: f64| {name}(p), p)")
        }
        None => format!("probe!({kind} {name:?}, {name}, p)"),
    }
}

/// Lists each figure that is too low, or far too high.
fn faults(arguments: &str, is_on_target: bool) -> String {
    let kernel = Kernel::new(arguments);
    let host = kernel.painted(ON_HOST, "./stack");
    let target = is_on_target.then(|| kernel.painted(ON_TARGET, QEMU));
    // The figures allow for vectors that not every host has.
    let unused_width = if is_x86_feature_detected!("avx512vbmi2") { 1 } else { 2 };
    let mut faults = String::new();
    println!("{arguments}");
    for (name, &[narrow, wide]) in &kernel.stated {
        let (host, target) = (host[name], target.as_ref().map_or(0, |target| target[name]));
        let line = format!(
            "  {name}: {target} on the Cortex-M of {narrow} stated, {host} on x86-64 of {wide}"
        );
        println!("{line}");
        if target > narrow || host > wide || wide > 6 * (unused_width * host).max(target) + 4096 {
            writeln!(faults, "{arguments}\n{line}").unwrap();
        }
    }
    faults
}

#[test]
fn the_stated_stack_is_enough() {
    assert_eq!(SMALL.map(|arguments| faults(arguments, false)).concat(), "");
}

#[test]
fn the_stated_stack_allows_for_values_that_a_long_sweep_hoists() {
    let kernel = Kernel::new("ladder100.cir --effort 0.1");
    assert!(kernel.painted(ON_HOST, "./stack")["sweep"] <= kernel.stated["sweep"][1]);
}

#[test]
fn the_stated_stack_allows_for_a_bias_that_follows() {
    assert_eq!(faults(FOLLOWING, false), "");
    if pddc_testing::rustc::has_tool("ngspice") {
        assert_eq!(faults("two_stage_bsim4.cir --symbols w1,cc --gradient", false), "");
    }
}

#[test]
#[ignore = "needs qemu-system-arm and the thumbv7em-none-eabihf target"]
fn on_cortex_m_the_stated_stack_is_enough_and_nothing_panics() {
    let faults: String = SMALL
        .iter()
        .chain(&LARGE)
        .chain([&FOLLOWING])
        .map(|arguments| faults(arguments, true))
        .collect();
    assert!(faults.is_empty(), "{faults}");
}

#[test]
#[ignore = "needs the thumbv7em-none-eabihf target"]
fn on_cortex_m_small_kernels_take_little_flash() {
    let budgets = [
        ("sallen_key.cir --float f32", "eval", 1 << 10),
        ("ua741.cir --float f32 --form sequence --no-fallback", "eval", 16 << 10),
        (SMALL[1], "Filter::step", 1 << 10),
        (SMALL[1], "Filter::set_params", 12 << 10),
    ];
    for (arguments, function, budget) in budgets {
        let bytes = Kernel::new(arguments).flash(function);
        println!("{arguments}\n  {function}: {bytes} bytes of flash");
        assert!((64..budget).contains(&bytes));
    }
}
