"""Kernels whose bias follows, beside ngspice's loop over the same designs."""

import json
import math
import os
import random
import re
import shutil
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tools import CASES, PDDC, WORK, fastest_run, netlist, run

DESIGNS = 40
POINTS = 101
# ngspice may drop a last point that lies just on the end of its sweep.
OVERSHOOT = 1.000001
Design = dict[str, float]


class Case(NamedTuple):
    name: str
    path: Path
    ports: tuple[str, str]
    ranges: dict[str, tuple[float, float]]
    # ngspice's commands for one design, with each symbol's name in braces.
    changes: list[str]


def own_case(name: str, output: str, ranges: dict[str, tuple[float, float]]) -> Case:
    """A symbol is an element, or a parameter that stands in braces in elements' values."""
    text, changes = netlist(name).read_text(), []
    for line in text.lower().splitlines()[1:]:
        element = line.split(" ")[0]
        if element in ranges:
            changes.append(f"alter {element} = {{{element}}}")
        for key, value in re.findall(r"(?:(\w+)=)?\{(.*?)\}", line):
            filled = re.sub(r"\b[a-z]\w*", lambda found: f"{{{found[0]}}}", value)
            if any(f"{{{symbol}}}" in filled for symbol in ranges):
                changes.append(f"alter {f'@{element}[{key}]' if key else element} = {filled}")
    return Case(name, netlist(name), ("VIN", output), ranges, changes)


def own_cases() -> list[Case]:
    stage = {"vcc": (6.0, 15.0), "rb2": (8e3, 22e3), "rc": (2e3, 5e3), "re": (700.0, 3e3)}
    sizes = {"w1": (10e-6, 50e-6), "w3": (5e-6, 20e-6), "w6": (40e-6, 200e-6), "l1": (1e-6, 4e-6)}
    op_amp = sizes | {"ibias": (8e-6, 60e-6), "cc": (1e-12, 6e-12)}
    examples = [
        own_case("common_emitter", "v(out)", stage),
        own_case("two_stage", "v(out)", op_amp),
    ]
    return examples + [case_in(folder) for folder in sorted(CASES.iterdir(), reverse=True)]


def case_in(folder: Path) -> Case:
    """`case.json` has `input`, `output`, `ranges` and `alter`."""
    about = json.loads((folder / "case.json").read_text())
    ports = about["input"], about["output"]
    ranges = {name: (low, high) for name, (low, high) in about["ranges"].items()}
    return Case(folder.name, folder / "circuit.cir", ports, ranges, about["alter"])


def program(designs: list[Design], hz: list[float]) -> str:
    fields = (", ".join(f"{name}: {value!r}" for name, value in own.items()) for own in designs)
    listed = ", ".join(f"k::Params {{ {text} }}" for text in fields)
    timing = Path(__file__).with_name("designs.rs").read_text()
    constants = f"const DESIGNS: &[k::Params] = &[{listed}];\nconst HZ: &[f64] = &{hz};"
    return f"pub mod k;\n{constants}\n{timing}"


def ngspice(case: Case, designs: list[Design], top: float, before: str, after: str) -> Path:
    """A deck that sweeps each design in turn."""
    sweep = f"ac dec 10 {top / 1e10} {top * OVERSHOOT}"
    steps = ["\n".join([*case.changes, before, sweep, after, "destroy all"])] * len(designs)
    body = "\n".join(step.format(**design) for step, design in zip(steps, designs))
    source = f"set sourcepath = ( {case.path.parent} )\nsource {case.path}"
    deck = WORK / "designs.cir"
    deck.write_text(f"*\n.control\nset appendwrite\n{source}\n{body}\nquit\n.endc\n.end\n")
    return deck


def ngspice_seconds(case: Case, designs: list[Design], top: float) -> float:
    """What each further design adds to a process."""
    more = designs[:4] if "reset" in case.changes else designs * 5

    def took(swept: list[Design]) -> float:
        deck = ngspice(case, swept, top, "", "")
        return fastest_run("ngspice", "-b", "-n", deck, repeats=15).seconds

    return (took(designs[:1] + more) - took(designs[:1])) / len(more)


def errors(case: Case, designs: list[Design], top: float, ours: list[complex]) -> list[float]:
    (WORK / "exact.txt").unlink(missing_ok=True)
    tight = "option reltol=1e-8 vntol=1e-10 abstol=1e-15"
    run(
        "ngspice",
        "-b",
        "-n",
        ngspice(case, designs, top, tight, f"wrdata exact.txt {case.ports[1]}"),
    )
    lines = (WORK / "exact.txt").read_text().splitlines()
    theirs = [complex(*map(float, line.split()[1:])) for line in lines]
    found = []
    for at, (have, want) in enumerate(zip(ours, theirs, strict=True)):
        first = at - at % POINTS
        if abs(want) >= 1e-4 * max(map(abs, theirs[first : first + POINTS])):
            error = 20 * math.log10(1 + abs(have / want - 1))
            found.append(error if math.isfinite(error) else math.inf)
    return found


def build(job: str) -> float:
    """rustc's seconds, for a program that calls only what the job needs."""
    return run("rustc", "--edition=2024", "-O", "-Awarnings", f"--cfg={job}", "main.rs").seconds


def measure(case: Case) -> list[str]:
    draw = random.Random(1).random
    designs = [
        {
            name: float(f"{low * (high / low) ** draw():.4g}")
            for name, (low, high) in case.ranges.items()
        }
        for _ in range(DESIGNS)
    ]
    top = 1e8
    hz = [top / 1e10 * (1e10 * OVERSHOOT) ** (at / (POINTS - 1)) for at in range(POINTS)]
    ranges = [f"--range={name}={low}..{high}" for name, (low, high) in case.ranges.items()]
    options = [f"--in={case.ports[0]}", f"--out={case.ports[1]}", "--bias=follow", *ranges]
    command = [
        str(PDDC),
        str(case.path),
        f"--symbols={','.join(case.ranges)}",
        *options,
        "-o",
        "k.rs",
    ]

    os.environ |= {"PDDC_CACHE": str(WORK / "cache"), "OMP_THREAD_LIMIT": "1"}
    shutil.rmtree(WORK / "cache", ignore_errors=True)
    cold, cached = run(*command).seconds, run(*command).seconds
    megabytes = (WORK / "k.rs").stat().st_size / 1e6
    (WORK / "main.rs").write_text(program(designs, hz))
    rustc = build("sweep")
    *lines, sweep = run(WORK / "main").output.splitlines()
    ours = [complex(*map(float, line.split())) for line in lines]
    build("batch")
    batch = run(WORK / "main").output
    theirs = ngspice_seconds(case, designs, top)
    run(*command, "--gradient")
    build("gradient")
    evaluations = float(run(WORK / "main").output)

    found = errors(case, designs, top, ours)
    speeds = [f"{1e6 * float(own):.3g} µs ({theirs / float(own):,.0f})" for own in (sweep, batch)]
    return [
        f"`{case.name}`, {len(case.ranges)}",
        f"{1e6 * theirs:,.0f} µs",
        *speeds,
        f"{evaluations:.1f}",
        f"{median(found):.1g}, {max(found):.1g}",
        f"{cold + rustc:.0f} s, {cached + rustc:.0f} s",
        f"{megabytes:.1f} MB",
    ]


HEAD = [
    "Circuit, symbols",
    "ngspice",
    "`sweep` (times as fast)",
    "`sweep_batch`",
    "`gradient`, in `eval`s",
    "Median and worst error, dB",
    "Building, cold and cached",
    "File",
]


def rows(folders: list[Path]) -> list[list[str]]:
    return [measure(case) for case in [*own_cases(), *map(case_in, folders)]]
