"""Measures everything on the performance page, and rewrites its figures there and in the README."""

import argparse
import re
import sys
from pathlib import Path

import bias
import casadi_peer
import chart
import commands
import kernels
import processes
import rounds
from rounds import Times
from tools import CIRCUITS, ROOT, WORK, netlist, run

WORKLOADS = {
    "knobs_sweep": "Five knobs, sweep",
    "sweep": "All symbolic, sweep",
    "sweep_batch_1000": "All symbolic, sweep_batch of 1,000 points",
    "sweep_batch_100": "All symbolic, sweep_batch of 100 points",
    "eval_batch": "All symbolic, eval_batch",
    "eval": "All symbolic, eval",
}
PARTS = ["bias", "kernels", "builds", "python"]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])


def by_circuit(
    rows: dict[str, dict[str, str]], others: dict[str, dict[str, str]] | None = None
) -> str:
    """`rows` is by circuit, and then by the name of the row. `others` are further columns."""
    columns = {f"`{circuit}`": column for circuit, column in rows.items()} | (others or {})
    names = dict.fromkeys(name for column in columns.values() for name in column)
    body = [[name, *(column.get(name, "") for column in columns.values())] for name in names]
    return table(["", *columns], body)


def point_times(timed: dict[str, float]) -> dict[str, float]:
    row = {label: timed[name] for name, label in WORKLOADS.items()}
    row["KLU"] = timed["klu_unscaled"]
    row["KLU, with row scaling"] = timed["klu_scaled"]
    row["faer"] = timed["faer"]
    row["ngspice"] = timed["ngspice_long"] - timed["ngspice_short"]
    return row | {name: time for name, time in timed.items() if name.startswith("CasADi")}


def speed_tables(times: Times, narrow: dict[str, float], peak: float) -> dict[str, str]:
    """`narrow` has the times of `ua741` with AVX2 alone. `peak` is in products a nanosecond."""
    ours = list(WORKLOADS.values())
    ratios = {name: {key: row["KLU"] / row[key] for key in row} for name, row in times.items()}
    common = list(times["ladder100"])
    charted = {name: {key: row.get(key, 0.0) for key in common} for name, row in ratios.items()}
    chart.draw(charted, ours, ROOT / "docs" / "images" / "performance.svg")

    speeds = {
        circuit: {name: figure(row[name]) for name in ours} for circuit, row in ratios.items()
    }
    alone = {
        label: figure(times["ua741"]["KLU"] / narrow[name]) for name, label in WORKLOADS.items()
    }
    shares = {}
    for circuit, row in times.items():
        knobs, whole = (kernels.products(f"{circuit}{end}.rs") for end in ("_knobs", ""))
        counts = [
            knobs["sweep"],
            *(whole[name] for name in ("sweep", "batch_1000", "batch_100", "point", "point")),
        ]
        shares[circuit] = {
            name: f"{100 * count / row[name] / peak:.0f} %" for name, count in zip(ours, counts)
        }
    return {
        "ratios": by_circuit(speeds, {"`ua741`, AVX2 alone": alone}),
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


def other_table(timed: Times) -> str:
    amp, tone = timed["ua741"], timed["tone_stack"]
    short = commands.short_runs()
    formulas = processes.formulas()
    terms = " and ".join(re.findall(r"\d{6,}", formulas["count"].output))

    def beside(ours: float, unit: str, other: str, theirs: float) -> list[str]:
        ratio = (
            f"{figure(ours / theirs)} times" if 10 * ours > theirs else f"1/{figure(theirs / ours)}"
        )
        return [f"{figure(ours)} {unit}", f"{ratio} that of {other} ({figure(theirs)} {unit})"]

    def took(name: str) -> str:
        return f"{figure(1000 * formulas[name].seconds)} ms"

    def long(symbols: str, designs: int, points: int) -> list[str]:
        ours, theirs = commands.long_exploration(symbols, designs, points)
        return beside(ours, "ns", "generated code", theirs)

    rows = [
        [
            "`gradient` of `ua741`, 145 symbols",
            *beside(amp["gradient"], "ns", "`eval`", amp["eval"]),
        ],
        ["Tone stack's `step`", *beside(tone["step"], "ns", "a direct form", tone["direct_form"])],
        [
            "`explore`, 10,000 designs of 100 points",
            *beside(short["explore"], "s", "ngspice", short["ngspice"]),
        ],
        [
            "`explore`, a point of a long run: five values, 100 points",
            *long(commands.FIVE, 2_000_000, 100),
        ],
        ["Five values, 1,000 points", *long(commands.FIVE, 320_000, 1000)],
        ["All 145 values, 100 points", *long("*", 400_000, 100)],
        ["All 145 values, 1,000 points", *long("*", 200_000, 1000)],
        [
            "`sweep`, a row of CSV in a long run",
            *beside(
                commands.long_sweep(),
                "ns",
                "generated `sweep` and the same printing",
                amp["knobs_csv"],
            ),
        ],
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


def headline(times: Times) -> str:
    rows = [("ua741", name) for name in WORKLOADS.values()] + [("mesh12", WORKLOADS["knobs_sweep"])]
    speeds = [
        [f"`{circuit}`", name, figure(times[circuit]["KLU"] / times[circuit][name])]
        for circuit, name in rows
    ]
    return table(["Circuit", "Workload", "Times KLU's speed"], speeds)


def fill(path: Path, parts: dict[str, str]) -> None:
    """Puts each text between the comment that names it and the next `end`."""
    page = path.read_text()
    for name, text in parts.items():
        before, _, rest = page.partition(f"<!-- {name} -->")
        page = f"{before}<!-- {name} -->\n{text}\n<!-- end -->{rest.partition('<!-- end -->')[2]}"
    path.write_text(page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="measure just this part")
    parser.add_argument(
        "--case", action="append", type=Path, default=[], help="a further row of the bias table"
    )
    arguments = parser.parse_args()
    parts, page = arguments.only or PARTS, ROOT / "docs" / "performance.md"
    WORK.mkdir(parents=True, exist_ok=True)
    run("cargo", "build", "--release", directory=ROOT)
    if "bias" in parts:
        rows = bias.rows([folder.resolve() for folder in arguments.case])
        fill(page, {"bias": table(bias.HEAD, rows)})
    if "kernels" in parts:
        timers = [kernels.criterion(), kernels.peak()]
        timers += [*map(kernels.ngspice, CIRCUITS), *map(casadi_peer.timer, CIRCUITS)]
        timed = rounds.fastest(timers)
        times = {circuit: point_times(timed[circuit]) for circuit in CIRCUITS}
        tables = speed_tables(times, timed["ua741_avx2"], 1 / timed["peak"]["product"])
        fill(page, tables | {"machine": machine()})
        fill(ROOT / "README.md", {"headline": headline(times)})
        fill(page, {"other": other_table(timed)})
    if "builds" in parts:
        fill(page, {"builds": build_table()})
    if "python" in parts:
        run(
            sys.executable,
            "-m",
            "pip",
            "install",
            "--force-reinstall",
            "--no-deps",
            ROOT / "pddc/python",
        )
        package = run(sys.executable, Path(__file__).with_name("package.py")).output
        fill(ROOT / "docs" / "models.md", {"speed": package.strip()})


main()
