"""CasADi's sparse factorisations, unrolled into C and built for this CPU."""

import hashlib
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import casadi
import numpy

from rounds import Timer
from tools import WORK, built, run

# gcc needs many minutes and gigabytes for more operations than this.
MOST_OPERATIONS = 100_000

DRIVER = """
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
int peer(const double **, double **, long long *, double *, int);
static const double values[] = {%s};
static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec * 1e9 + t.tv_nsec;
}
int main(void) {
    static double omegas[1000], results[1000][2], work[%d];
    for (int k = 0; k < 1000; k++) omegas[k] = %r * pow(%r, k / 999.0);
    double end = now() + 1e8, least = INFINITY;
    for (int round = 0; round < 10 || now() < end; round++) {
        double start = now();
        for (int k = round %% 10; k < 1000; k += 10) {
            const double *in[] = {values, &omegas[k]};
            double *out[] = {results[k]};
            peer(in, out, NULL, work, 0);
        }
        least = fmin(least, (now() - start) / 100);
    }
    printf("%%g", least);
    for (int k = 0; k < 1000; k += 37)
        printf("\\n%%.17g %%.17g %%.17g", omegas[k], results[k][0], results[k][1]);
}
"""


@dataclass
class Equations:
    """(G + sC) x = drive, with each entry as G + jC."""

    size: int = 0
    band: tuple[float, float] = (1.0, 1.0)
    entries: dict[tuple[int, int], complex] = field(default_factory=dict)
    drive: dict[int, complex] = field(default_factory=dict)
    probe: dict[int, float] = field(default_factory=dict)

    def response(self, omega: float) -> complex:
        matrix = numpy.zeros((self.size, self.size), complex)
        drive = numpy.zeros(self.size, complex)
        for place, entry in self.entries.items():
            matrix[place] = complex(entry.real, omega * entry.imag)
        for row, entry in self.drive.items():
            drive[row] = complex(entry.real, omega * entry.imag)
        solution = numpy.linalg.solve(matrix, drive)
        return complex(sum(sign * solution[column] for column, sign in self.probe.items()))

    def is_symmetric(self) -> bool:
        return all(self.entries.get((b, a)) == entry for (a, b), entry in self.entries.items())


def read(circuit: str) -> Equations:
    equations = Equations()
    for line in built(f"{circuit}.equations").splitlines():
        kind, *words = line.split()
        numbers = [float(word) for word in words]
        if kind == "size":
            equations.size = int(words[0])
        elif kind == "band":
            equations.band = (numbers[0], numbers[1])
        elif kind == "entry":
            equations.entries[int(words[0]), int(words[1])] = complex(*numbers[2:])
        elif kind == "drive":
            equations.drive[int(words[0])] = numbers[1]
        else:
            equations.probe[int(words[0])] = numbers[1]
    return equations


def without_source(full: Equations) -> Equations:
    """Moves a grounded source's node to the right-hand side, so that `ldl` has its diagonal."""
    (branch,) = full.drive
    (node,) = (column for row, column in full.entries if row == branch)
    kept = [index for index in range(full.size) if index not in (branch, node)]
    place = {old: new for new, old in enumerate(kept)}
    rows = [(place[a], b, entry) for (a, b), entry in full.entries.items() if a in place]
    return Equations(
        size=len(kept),
        band=full.band,
        entries={(a, place[b]): entry for a, b, entry in rows if b in place},
        drive={a: -entry for a, b, entry in rows if b == node},
        probe={place[column]: sign for column, sign in full.probe.items()},
    )


def function(equations: Equations, method: str) -> tuple[Any, list[float]]:
    """CasADi has no complex numbers, so this solves [[G, -B], [-B, -G]] [re, im] = [re, -im]."""
    size, omega = equations.size, casadi.SX.sym("omega")
    symbols: dict[float, Any] = {}

    def parts(entry: complex) -> tuple[Any, Any]:
        real, slope = (
            symbols.setdefault(value, casadi.SX.sym("p")) if value else None
            for value in (entry.real, entry.imag)
        )
        return real, None if slope is None else omega * slope

    matrix, drive = casadi.SX(2 * size, 2 * size), casadi.SX.zeros(2 * size)
    for (row, column), entry in equations.entries.items():
        real, imaginary = parts(entry)
        if real is not None:
            matrix[row, column], matrix[row + size, column + size] = real, -real
        if imaginary is not None:
            matrix[row, column + size] = matrix[row + size, column] = -imaginary
    for row, entry in equations.drive.items():
        real, imaginary = parts(entry)
        drive[row] = 0 if real is None else real
        drive[row + size] = 0 if imaginary is None else -imaginary
    if method == "ldl":
        solution = casadi.ldl_solve(drive, *casadi.ldl(matrix, True))
    else:
        solution = casadi.qr_solve(drive, *casadi.qr_sparse(matrix, True))
    result = [
        sum(sign * solution[column + half] for column, sign in equations.probe.items())
        for half in (0, size)
    ]
    inputs = [casadi.vertcat(*symbols.values()), omega]
    return casadi.Function("peer", inputs, [casadi.cse(casadi.vertcat(*result))]), list(symbols)


def build(equations: Equations, method: str) -> Path | None:
    """The timing program, which is kept for later runs. None if it is too large to build."""
    peer, values = function(equations, method)
    if peer.n_instructions() > MOST_OPERATIONS:
        return None
    generator = casadi.CodeGenerator("peer.c")
    generator.add(peer)
    generator.generate(f"{WORK}/")
    low, high = equations.band
    listed = ", ".join(map(repr, values))
    (WORK / "driver.c").write_text(DRIVER % (listed, peer.sz_w() + 1, math.tau * low, high / low))
    sources = (WORK / "peer.c").read_bytes() + (WORK / "driver.c").read_bytes()
    program = WORK / f"casadi-{hashlib.sha256(sources).hexdigest()[:16]}"
    if not program.exists():
        run("cc", "-O2", "-march=native", "peer.c", "driver.c", "-lm", "-o", program)
    return program


def time_program(equations: Equations, program: Path) -> float:
    least, *lines = run(program).output.splitlines()
    rows = [[float(word) for word in line.split()] for line in lines]
    pairs = [(complex(re, im), equations.response(omega)) for omega, re, im in rows]
    peak = max(abs(expected) for _, expected in pairs)
    if not all(abs(found - expected) <= 1e-4 * peak for found, expected in pairs):
        raise RuntimeError(f"{program.name} gives other numbers")
    return float(least)


def timer(circuit: str) -> Timer:
    """A point, by each method that suits the circuit."""
    equations = without_source(read(circuit))
    methods = ["qr_sparse", "ldl"] if equations.is_symmetric() else ["qr_sparse"]
    programs = {f"CasADi {method}": build(equations, method) for method in methods}
    return lambda: {
        circuit: {name: time_program(equations, path) for name, path in programs.items() if path}
    }
