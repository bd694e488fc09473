"""The time and memory of whole programs: pddc, rustc and ngspice."""

import random
import shutil
from pathlib import Path

from tools import PDDC, ROOT, WORK, Run, cost, fastest_run, netlist, run, stats

MACRO_PROJECT = f"""
[package]
name = "user"
edition = "2024"

[dependencies]
pdd-macros = {{ path = "{ROOT}/pdd-macros" }}
pdd-runtime = {{ path = "{ROOT}/runtime" }}

[workspace]
"""


def ladder(sections: int) -> Path:
    values = random.Random(sections)
    lines = ["RC ladder", "VIN n0 0 AC 1", f".print ac v(n{sections})"]
    for k in range(1, sections + 1):
        lines.append(f"R{k} n{k - 1} n{k} {values.uniform(0.5, 2):.3f}k")
        lines.append(f"C{k} n{k} 0 {values.uniform(0.5, 2):.3f}n")
    path = WORK / f"ladder{sections}.cir"
    path.write_text("\n".join(lines) + "\n")
    return path


def build(path: Path) -> tuple[int | None, int, str, str]:
    """The vertices, the operations of one point, and the costs of pddc and of rustc."""
    counted = stats(path)
    operations = counted["forms"][counted["chosen"]["eval"]]["point"]["operations"]
    compiled = cost(PDDC, path, "-o", "kernel.rs")
    flags = ["--edition=2024", "--crate-type=lib", "-Copt-level=3"]
    return counted["vertices"], operations, compiled, cost("rustc", *flags, "kernel.rs")


def macro_in_dev_build() -> Run:
    """A crate with the whole µA741, once its dependencies are built."""
    project = WORK / "user"
    (project / "src").mkdir(parents=True, exist_ok=True)
    (project / "Cargo.toml").write_text(MACRO_PROJECT)
    shutil.copy(netlist("ua741"), project)
    (project / "src/lib.rs").write_text("")
    run("cargo", "build", directory=project)
    (project / "src/lib.rs").write_text('pdd_macros::circuit! { pub mod amp, file = "ua741.cir" }')
    return run("cargo", "build", directory=project)


def formulas() -> dict[str, Run]:
    approximation = ["--limit=RF=inf", "--approximate=10%", "--phase=10", "--band=1,100k"]
    commands: dict[str, list[str | Path]] = {
        "sequence": [ladder(16), "--style=sequence"],
        "count": [netlist("ua741"), "--count"],
        "approximation": [netlist("ua741"), *approximation],
    }
    return {name: fastest_run(PDDC, "formula", *words) for name, words in commands.items()}
