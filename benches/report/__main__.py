"""Measures everything on the performance page, and rewrites its tables and its chart."""

import re
from pathlib import Path

import casadi_peer
import chart
import commands
import kernels
import processes
from tools import CIRCUITS, ROOT, WORK, netlist, run

PAGE = ROOT / "docs" / "performance.md"
WORKLOADS = {
    "knobs_sweep": "Five knobs, sweep",
    "sweep": "All symbolic, sweep",
    "eval_batch": "All symbolic, eval_batch",
    "eval": "All symbolic, eval",
}
Times = dict[str, dict[str, float]]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])


def by_circuit(rows: dict[str, dict[str, str]]) -> str:
    """`rows` is by circuit, and then by the name of the row."""
    names = dict.fromkeys(name for row in rows.values() for name in row)
    body = [[name, *(row.get(name, "") for row in rows.values())] for name in names]
    return table(["", *(f"`{circuit}`" for circuit in rows)], body)


def point_times(circuit: str) -> dict[str, float]:
    timed = kernels.criterion(circuit)
    row = {label: timed[name] for name, label in WORKLOADS.items()}
    row["KLU, unscaled"] = timed["klu_unscaled"]
    row["KLU"] = timed["klu_scaled"]
    row["faer"] = timed["faer"]
    row["ngspice"] = kernels.ngspice(circuit)
    return row | {f"CasADi {name}": time for name, time in casadi_peer.measure(circuit).items()}


def speed_tables(times: Times) -> dict[str, str]:
    ours, peak = list(WORKLOADS.values()), kernels.peak_products()
    ratios = {name: {key: row["KLU"] / row[key] for key in row} for name, row in times.items()}
    common = list(times["ladder100"])
    charted = {name: {key: row.get(key, 0.0) for key in common} for name, row in ratios.items()}
    chart.draw(charted, ours, ROOT / "docs" / "images" / "performance.svg")

    def both(row: dict[str, float], name: str) -> str:
        return f"{figure(row[name])} ({figure(row[name] / row['KLU, unscaled'])})"

    shares = {}
    for circuit, row in times.items():
        knobs, whole = (kernels.products(f"{circuit}{end}.rs") for end in ("_knobs", ""))
        counts = [knobs["sweep"], whole["sweep"], whole["point"], whole["point"]]
        shares[circuit] = {
            name: f"{100 * count / row[name] / peak:.0f} %" for name, count in zip(ours, counts)
        }
    return {
        "ratios": by_circuit({c: {n: both(row, n) for n in ours} for c, row in ratios.items()}),
        "times": by_circuit({c: {n: figure(row[n]) for n in row} for c, row in times.items()}),
        "peak": f"{by_circuit(shares)}\n\nThe peak was {peak:.1f} products a nanosecond.",
    }


def build_table() -> str:
    rows = []
    for path in [*map(netlist, CIRCUITS), processes.ladder(1000), processes.ladder(10_000)]:
        vertices, operations, *costs = processes.build(path)
        counts = [f"{vertices:,}" if vertices else "none", f"{operations:,}"]
        rows.append([f"`{path.stem}`", *counts, *costs])
    head = ["Circuit", "Vertices", "Operations a point", "pddc", "rustc"]
    macro = processes.macro_in_dev_build().seconds
    return (
        f"{table(head, rows)}\n\n"
        f"A default dev build of a crate with `circuit!` on `ua741` takes {macro:.1f} s."
    )


def other_table(times: Times) -> str:
    amp, tone = kernels.criterion("ua741"), kernels.criterion("tone_stack")
    explored, looped = commands.explore().seconds, commands.ngspice_loop().seconds
    long, generated = commands.long_runs(), times["ua741"][WORKLOADS["knobs_sweep"]]
    formulas = processes.formulas()
    terms = " and ".join(re.findall(r"\d{6,}", formulas["count"].output))

    def beside(ours: float, unit: str, other: str, theirs: float) -> list[str]:
        ratio = f"{figure(ours / theirs)} times" if ours > theirs else f"1/{figure(theirs / ours)}"
        return [f"{figure(ours)} {unit}", f"{ratio} that of {other} ({figure(theirs)} {unit})"]

    def took(name: str) -> str:
        return f"{figure(1000 * formulas[name].seconds)} ms"

    kernel = "the five-knob kernel"
    rows = [
        [
            "`gradient` of `ua741`, 145 symbols",
            *beside(amp["gradient"], "ns", "`eval`", amp["eval"]),
        ],
        ["Tone stack's `step`", *beside(tone["step"], "ns", "a direct form", tone["direct_form"])],
        ["`explore`, 10,000 designs of 100 points", *beside(explored, "s", "ngspice", looped)],
        ["`explore`, a point of a long run", *beside(long["explore"], "ns", kernel, generated)],
        ["`sweep`, a row of CSV in a long run", *beside(long["sweep"], "ns", kernel, generated)],
        ["`formula --style sequence`, a ladder of 16 sections", took("sequence"), ""],
        ["`formula --count`, `ua741`", took("count"), f"{terms} terms"],
        ["`formula --approximate 10%`, `ua741` in open loop", took("approximation"), ""],
    ]
    return table(["Job", "Time", ""], rows)


def machine() -> str:
    cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    rustc = run("rustc", "--version").output.split()[1]
    ngspice = re.findall(r"ngspice-(\d+)", run("ngspice", "--version").output)[0]
    return f"Measured on {len(cpu)} cores of an {cpu[0]}, with rustc {rustc} and ngspice {ngspice}."


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    run("cargo", "build", "--release", "-p", "pddc", directory=ROOT)
    kernels.run_criterion()
    times = {circuit: point_times(circuit) for circuit in CIRCUITS}
    parts = speed_tables(times) | {"other": other_table(times), "machine": machine()}
    page = PAGE.read_text()
    for name, text in (parts | {"builds": build_table()}).items():
        before, _, rest = page.partition(f"<!-- {name} -->")
        page = f"{before}<!-- {name} -->\n{text}\n<!-- end -->{rest.partition('<!-- end -->')[2]}"
    PAGE.write_text(page)


main()
