"""Long runs of `pddc explore` and `pddc sweep`, and the same work in ngspice."""

import random

from kernels import ngspice_deck
from tools import PDDC, Run, median_run, netlist, run

DESIGNS = 10_000
# Each knob as pddc names it, as ngspice's `alter` does, and its nominal value.
KNOBS = [
    ("COMP", "comp", 30e-12),
    ("RF", "rf", 100e3),
    ("R5", "r5", 39e3),
    ("R8", "r8", 50.0),
    ("XQ1.Gm", "g.xq1.gm gain", 4.859e-4),
]
SPREAD = ["--tol", ",".join(name for name, _, _ in KNOBS) + "=10%", "--band=1,1g"]
ONE_THREAD = ["env", "RAYON_NUM_THREADS=1"]


def explore() -> Run:
    options = [f"--runs={DESIGNS}", "--points=100", "--metric=peak", "--csv"]
    return median_run(PDDC, "explore", netlist("ua741"), *SPREAD, *options, repeats=9)


def ngspice_loop() -> Run:
    """The values are drawn beforehand, which favours ngspice."""
    values, commands = random.Random(1), []
    for _ in range(DESIGNS):
        for _, name, nominal in KNOBS:
            commands.append(f"alter {name} = {nominal * values.uniform(0.9, 1.1):.6e}")
        commands += ["ac dec 11 1 1g", "print vecmax(db(v(out)))", "destroy all"]
    return run("ngspice", "-b", ngspice_deck("ua741", commands))


def long_runs() -> dict[str, float]:
    """Nanoseconds a point on one thread, start-up included."""
    circuit = netlist("ua741")
    designs = ["--runs=200k", "--points=1000", "--metric=peak", "--table"]
    explored = median_run(*ONE_THREAD, PDDC, "explore", circuit, *SPREAD, *designs)
    swept = median_run(*ONE_THREAD, PDDC, "sweep", circuit, "--points=4meg")
    return {"explore": 1e9 * explored.seconds / 2e8, "sweep": 1e9 * swept.seconds / 4e6}
