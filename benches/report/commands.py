"""Long runs of `pddc explore` and `pddc sweep`, and the same work in ngspice."""

import random
from pathlib import Path
from statistics import median

from kernels import ngspice_deck
from tools import PDDC, fastest_run, netlist, run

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


def ngspice_loop() -> str:
    """A deck for the same job. Its values are drawn beforehand, which favours ngspice."""
    values, commands = random.Random(1), []
    for _ in range(DESIGNS):
        for _, name, nominal in KNOBS:
            commands.append(f"alter {name} = {nominal * values.uniform(0.9, 1.1):.6e}")
        commands += ["ac dec 11 1 1g", "print vecmax(db(v(out)))", "destroy all"]
    return ngspice_deck("ua741", commands)


def short_runs() -> dict[str, float]:
    """Median seconds. ngspice runs too long to escape disturbance, so neither side gets to."""
    options = [f"--runs={DESIGNS}", "--points=100", "--metric=peak", "--csv"]
    deck, ours, theirs = ngspice_loop(), [], []
    for _ in range(5):
        theirs.append(run("ngspice", "-b", deck).seconds)
        for _ in range(20):
            ours.append(run(PDDC, "explore", netlist("ua741"), *SPREAD, *options).seconds)
    return {"explore": median(ours), "ngspice": median(theirs)}


def long_runs() -> dict[str, float]:
    """Nanoseconds a point on one thread, less the time of a run with next to no points."""

    def each(points: int, short: str, long: str, *command: str | Path) -> float:
        line = ["env", "RAYON_NUM_THREADS=1", "sh", "-c", '"$@" >/dev/null', "sh", PDDC, *command]
        start, whole = (fastest_run(*line, size, repeats=60).seconds for size in (short, long))
        return 1e9 * (whole - start) / points

    circuit, designs = netlist("ua741"), ["--points=1000", "--metric=peak", "--table"]
    spread_all = ["--tol=*=10%", "--band=1,1g"]
    return {
        "knobs": each(30_000_000, "--runs=1", "--runs=30k", "explore", circuit, *SPREAD, *designs),
        "all": each(5_000_000, "--runs=1", "--runs=5k", "explore", circuit, *spread_all, *designs),
        "sweep": each(1_000_000, "--points=1k", "--points=1meg", "sweep", circuit),
    }
