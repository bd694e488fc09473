"""Paths, and running programs against the clock."""

import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / "target"
WORK = TARGET / "report"
PDDC = TARGET / "release" / "pddc"
CASES = ROOT / "benches" / "cases"
CIRCUITS = ["ua741", "ua741_full", "bandpass13", "ladder100", "mesh12", "sallen_key"]


class Run(NamedTuple):
    seconds: float
    output: str


def run(*command: str | Path, directory: Path = WORK) -> Run:
    """Runs a program that must succeed."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        child = subprocess.run(command, cwd=directory, stdout=out, stderr=errors, check=False)
        seconds = time.perf_counter() - started
        out.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} failed:\n{errors.read().decode()[-3000:]}")
        return Run(seconds, out.read(1 << 20).decode(errors="replace"))


def fastest_run(*command: str | Path, repeats: int = 3) -> Run:
    return min(run(*command) for _ in range(repeats))


def cost(*command: str | Path) -> str:
    """Wall time and peak memory. GNU time measures the memory, since a child of this process
    would count this process's pages too."""
    seconds = run("time", "--format=%M", "--output=memory.txt", *command).seconds
    return f"{seconds:.2f} s, {int((WORK / 'memory.txt').read_text()) / 1024:.0f} MB"


def netlist(circuit: str) -> Path:
    return ROOT / "examples" / f"{circuit}.cir"


def stats(path: Path, *options: str) -> Any:
    return json.loads(run(PDDC, "stats", path, "--json", *options).output)


def built(name: str) -> str:
    """A file that the benchmark's build script wrote."""
    found = TARGET.glob(f"release/build/pddc-benches-*/out/{name}")
    return max(found, key=lambda path: path.stat().st_mtime).read_text()
