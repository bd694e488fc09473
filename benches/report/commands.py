"""Long runs of `pddc explore` and `pddc sweep`, and the same work in ngspice."""

import random
import shutil
from pathlib import Path
from statistics import median

from kernels import ngspice_deck
from rounds import Times, fastest
from tools import PDDC, WORK, netlist, run

Line = list[str | Path]

DESIGNS = 10_000
# Each knob as pddc names it, as ngspice's `alter` does, and its nominal value.
KNOBS = [
    ("COMP", "comp", 30e-12),
    ("RF", "rf", 100e3),
    ("R5", "r5", 39e3),
    ("R8", "r8", 50.0),
    ("XQ1.Gm", "g.xq1.gm gain", 4.859e-4),
]
FIVE = ",".join(name for name, _, _ in KNOBS)
SPREAD = ["--tol", f"{FIVE}=10%", "--band=1,1g"]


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


def each(points: int, *jobs: tuple[Line, Line]) -> list[float]:
    """Each job has a short run and a long one, with `points` more. Nanoseconds for one of those."""

    def took(line: Line) -> float:
        return 1e9 * run("sh", "-c", '"$@" >/dev/null', "sh", *line).seconds / points

    def timer() -> Times:
        return {
            str(at): {"short": took(short), "long": took(long)}
            for at, (short, long) in enumerate(jobs)
        }

    return [times["long"] - times["short"] for times in fastest([timer]).values()]


def long_exploration(symbols: str, designs: int, points: int) -> tuple[float, float]:
    """Nanoseconds a point on all cores: for `explore`, and for the same job in generated code."""
    circuit = netlist("ua741")
    run(PDDC, circuit, f"--symbols={symbols}", "-o", "k.rs")
    shutil.copy(Path(__file__).with_name("spread.rs"), WORK)
    run("rustc", "--edition=2024", "-Copt-level=3", "spread.rs")
    options = [
        f"--tol={symbols}=10%",
        "--band=1,1g",
        f"--points={points}",
        "--metric=peak",
        "--table",
    ]
    explore: Line = [PDDC, "explore", circuit, *options]
    program = WORK / "spread"
    ours, theirs = each(
        designs * points,
        ([*explore, "--runs=1"], [*explore, f"--runs={designs}"]),
        ([program, "0", str(points)], [program, str(designs), str(points)]),
    )
    return ours, theirs


def long_sweep() -> float:
    """Nanoseconds a row of CSV, on one thread. The short run is long enough to compile too."""
    line: Line = ["env", "RAYON_NUM_THREADS=1", PDDC, "sweep", netlist("ua741")]
    return each(800_000, ([*line, "--points=200k"], [*line, "--points=1meg"]))[0]
