"""Paths, and running programs against the clock."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / "target"
WORK = TARGET / "report"
PDDC = TARGET / "release" / "pddc"
CIRCUITS = ["ua741", "ua741_full", "bandpass13", "ladder100", "mesh12", "sallen_key"]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(*command: str | Path, directory: Path = WORK) -> Run:
    """Runs a program that must succeed."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=directory, stdout=out, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} failed:\n{errors.read().decode()[-3000:]}")
        return Run(seconds, usage.ru_maxrss / 1024, out.read(1 << 20).decode(errors="replace"))


def median_run(*command: str | Path, repeats: int = 3) -> Run:
    return sorted(run(*command) for _ in range(repeats))[repeats // 2]


def netlist(circuit: str) -> Path:
    return ROOT / "examples" / f"{circuit}.cir"


def stats(path: Path, *options: str) -> Any:
    return json.loads(run(PDDC, "stats", path, "--json", *options).output)


def built(name: str) -> str:
    """A file that the benchmark's build script wrote."""
    found = TARGET.glob(f"release/build/pddc-benches-*/out/{name}")
    return max(found, key=lambda path: path.stat().st_mtime).read_text()
