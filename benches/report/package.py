"""Prints a table of the installed Python package's times, beside generated code and ngspice.

It runs in a process of its own, since the number of threads is fixed when the package first works.
"""

import os
import re
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import pddc
from bias import case_in
from commands import KNOBS
from tools import CASES, WORK, netlist, run

DESIGNS, HZ = 1000, np.geomspace(1, 1e9, 101)
SIZED = case_in(CASES / "miller_bsim4")
# Each row's netlist, and the options of its model.
ROWS: dict[str, tuple[Path, dict[str, Any]]] = {
    "`ua741`, five knobs": (netlist("ua741"), {"symbols": [name for name, _, _ in KNOBS]}),
    "`ua741`, every value": (netlist("ua741"), {}),
    "`miller_bsim4`, ten sizes": (
        SIZED.path,
        {"symbols": list(SIZED.ranges), "ranges": SIZED.ranges},
    ),
}
TIMER = """
mod kernel;
use kernel::*;

fn read(name: &str) -> Vec<f64> {
    let bytes = std::fs::read(name).unwrap();
    bytes.chunks(8).map(|bytes| f64::from_ne_bytes(bytes.try_into().unwrap())).collect()
}

fn main() {
    let (values, hz) = (read("designs.bin"), read("hz.bin"));
    let rows = values.chunks(Params::NAMES.len());
    let designs: Vec<_> = rows.map(|row| Params::from_array(row.try_into().unwrap())).collect();
    let mut out = vec![Complex::default(); designs.len() * hz.len()];
    let once = |_| {
        let began = std::time::Instant::now();
        sweep_batch(&designs, &hz, std::hint::black_box(&mut out));
        began.elapsed()
    };
    println!("{} {:?}", (0..50).map(once).min().unwrap().as_secs_f64(), out[out.len() - 1].re);
}
"""


def fastest(work: Callable[[], object], calls: int = 1) -> float:
    return min(timeit.repeat(work, number=calls, repeat=50)) / calls


def generated(model: pddc.Model, designs: Any) -> float:
    (WORK / "kernel.rs").write_text(model.rust_source())
    (WORK / "timer.rs").write_text(TIMER)
    designs.tofile(WORK / "designs.bin")
    HZ.tofile(WORK / "hz.bin")
    run("rustc", "--edition=2024", "-Copt-level=3", "timer.rs")
    seconds, last = map(float, run(WORK / "timer").output.split())
    expected = model.eval(HZ[-1], designs[-1])
    if not abs(last - expected.real) < 1e-6 * abs(expected):
        raise RuntimeError(f"the generated code gives {last}, and the model {expected}")
    return seconds


def ngspice(circuit: Path) -> float:
    """A design as a Python loop has it: write a deck, run ngspice, and read the response."""
    text = re.sub(r"(?m)^\.ac .*", ".ac lin 101 1 1g", circuit.read_text())

    def design() -> object:
        (WORK / "deck.cir").write_text(text)
        printed = run("env", "OMP_THREAD_LIMIT=1", "ngspice", "-n", "-b", "deck.cir").output
        return np.array(re.findall(r"(?m)^\d+\s+\S+\s+(\S+),\s+(\S+)", printed), float)

    return fastest(design)


def row(label: str, circuit: Path, options: dict[str, Any]) -> str:
    model = pddc.Model(circuit, **options)
    designs = model.nominal * np.random.default_rng(1).uniform(
        0.9, 1.1, (DESIGNS, len(model.names))
    )
    ours, theirs = fastest(lambda: model.sweep_batch(designs, HZ)), generated(model, designs)
    each = [1e6 * ours / DESIGNS, 1e6 * theirs / DESIGNS]
    cells = [f"{each[0]:.3g} µs", f"{each[1]:.3g} µs", f"{ours / theirs:.2f}"]
    return f"| {label} | {' | '.join(cells)} | {1e6 * ngspice(circuit):,.0f} µs |"


def main() -> None:
    os.environ["RAYON_NUM_THREADS"] = "1"
    WORK.mkdir(parents=True, exist_ok=True)
    print("| | Python | Generated code | Ratio | ngspice from Python |")
    print("| --- | --- | --- | --- | --- |")
    for label, case in ROWS.items():
        print(row(label, *case), flush=True)
    small, point = pddc.Model(netlist("sallen_key")), HZ[30:31]
    call = fastest(lambda: small.sweep(point, r1=1e4), 1000)
    print(f"\nA whole call of `sweep` on `sallen_key`, for one point, takes {1e6 * call:.1f} µs.")


main()
