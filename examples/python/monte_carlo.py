"""Monte Carlo yield of a Sallen-Key filter: a pddc kernel, called through its C ABI on Dask.

    python monte_carlo.py --runs 1000000
    python monte_carlo.py --scheduler tcp://HOST:8786

The library travels to the workers as bytes, so they need only this machine's platform, Dask and
NumPy. The program checks the kernel's yield against the filter's closed form, and fails if they
differ.
"""

import argparse
import ctypes
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

NETLIST = Path(__file__).resolve().parents[1] / "sallen_key.cir"
TOLERANCES = {"R1": 0.01, "R2": 0.01, "C1": 0.05, "C2": 0.05}
# A design passes if its gain at this frequency lies between these two, in dB.
HZ = 1e3
LIMITS = (-3.4, -2.7)
RUNS_PER_TASK = 100_000


@dataclass(frozen=True)
class Outcome:
    """What one task found."""

    passed: int
    passed_by_closed_form: int
    worst_error: float


class Kernel:
    """The C entry points of a kernel with the prefix `filter`."""

    def __init__(self, path: Path) -> None:
        self.library = ctypes.CDLL(str(path))
        reals = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
        results = np.ctypeslib.ndpointer(np.complex128, flags="C_CONTIGUOUS")
        self.library.filter_symbol_names.restype = ctypes.c_char_p
        self.library.filter_nominal.argtypes = [reals]
        self.library.filter_eval_batch.argtypes = [reals, ctypes.c_size_t, ctypes.c_double, results]
        self.names: list[str] = self.library.filter_symbol_names().decode().splitlines()
        self.nominal = np.empty(len(self.names))
        self.library.filter_nominal(self.nominal)

    def eval_batch(self, designs: NDArray[np.float64], hz: float) -> NDArray[np.complex128]:
        """The response of each row of `designs`, whose columns are `names`."""
        if designs.shape[1:] != self.nominal.shape:
            raise ValueError(f"a design has the values {self.names}")
        out = np.empty(len(designs), np.complex128)
        if self.library.filter_eval_batch(designs, len(designs), hz, out) != 0:
            raise RuntimeError("the kernel refused its arguments")
        return out


def build(pddc: str) -> bytes:
    """Compiles the netlist to Rust, and that to a shared library."""
    with tempfile.TemporaryDirectory() as directory:
        source, library = Path(directory, "filter.rs"), Path(directory, "filter.so")
        symbols = ",".join(TOLERANCES)
        subprocess.run(
            [pddc, NETLIST, "--symbols", symbols, "--c-abi=filter", "-o", source], check=True
        )
        rustc = ["rustc", "-O", "--edition=2024", "--crate-type=cdylib"]
        subprocess.run([*rustc, source, "-o", library], check=True)
        return library.read_bytes()


def count_passes(response: NDArray[np.complex128]) -> int:
    gain = 20 * np.log10(np.abs(response))
    return int(np.count_nonzero((LIMITS[0] <= gain) & (gain <= LIMITS[1])))


def simulate(first: int, runs: int, library: bytes, seed: int) -> Outcome:
    """Runs one task. Its designs depend on the seed and its place, and not on the worker."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as directory:
        path = Path(directory, "filter.so")
        path.write_bytes(library)
        kernel = Kernel(path)
    spreads = np.array([TOLERANCES[name] for name in kernel.names])
    shape = (min(RUNS_PER_TASK, runs - first), len(spreads))
    offsets = np.random.default_rng([seed, first]).uniform(-1, 1, shape)
    designs = kernel.nominal * (1 + spreads * offsets)
    response = kernel.eval_batch(designs, HZ)

    r1, r2, c1, c2 = (designs[:, kernel.names.index(name)] for name in TOLERANCES)
    s = 2j * np.pi * HZ
    exact = 1 / (1 + s * c2 * (r1 + r2) + s * s * r1 * r2 * c1 * c2)
    error = float(np.max(np.abs(response / exact - 1)))
    return Outcome(count_passes(response), count_passes(exact), error)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=1_000_000, help="the number of designs")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scheduler", help="a Dask scheduler (default: a cluster on loopback)")
    parser.add_argument("--pddc", default="pddc", help="the compiler (default: the one on PATH)")
    arguments = parser.parse_args()
    if arguments.runs < 1 or arguments.seed < 0:
        parser.error("--runs must be at least 1, and --seed at least 0")
    library = build(arguments.pddc)

    with ExitStack() as stack:
        address = arguments.scheduler or stack.enter_context(
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # The scheduler serves health pages even with no dashboard: give them a free port.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            )
        )
        client = stack.enter_context(Client(address))
        tasks = client.map(
            simulate,
            range(0, arguments.runs, RUNS_PER_TASK),
            runs=arguments.runs,
            library=client.scatter(library, broadcast=True),
            seed=arguments.seed,
        )
        outcomes: list[Outcome] = client.gather(tasks)

    passed = sum(outcome.passed for outcome in outcomes)
    error = max(outcome.worst_error for outcome in outcomes)
    print(f"yield {100 * passed / arguments.runs:.2f} %: {passed} of {arguments.runs} pass")
    print(f"largest relative difference from the closed form: {error:.1e}")
    if not all(o.worst_error < 1e-12 and o.passed == o.passed_by_closed_form for o in outcomes):
        print("error: the kernel and the closed form differ", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
