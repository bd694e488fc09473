"""The time of one point: the criterion benchmark, ngspice, and the CPU's own limit."""

import json
import math
import re
import shutil

from rounds import Timer, Times
from tools import ROOT, TARGET, WORK, built, netlist, run

PEAK = """
#include <stdio.h>
#include <time.h>
#ifdef __AVX512F__
#define WIDTH 8
#else
#define WIDTH 4
#endif
typedef double lanes __attribute__((vector_size(WIDTH * 8)));
int main(int count, char **arguments) {
    lanes sums[12], factor = (lanes){0} + 0.5;
    for (int k = 0; k < 12; k++) sums[k] = factor * (double)(count + k);
    clock_t start = clock();
    for (long round = 0; round < 1000000; round++)
        _Pragma("GCC unroll 12") for (int k = 0; k < 12; k++) sums[k] = sums[k] * factor + factor;
    double nanoseconds = 1e9 * (clock() - start) / CLOCKS_PER_SEC, total = 0;
    for (int k = 0; k < 12 * WIDTH; k++) total += sums[k / WIDTH][k % WIDTH];
    printf("%g %g", 12e6 * WIDTH / nanoseconds, total);
}
"""


def criterion() -> Timer:
    """Builds the kernels. The timer gives each benchmark's fastest sample, for a point."""
    command = ["cargo", "bench", "-p", "pddc-benches", "--features", "klu"]
    shutil.rmtree(TARGET / "criterion", ignore_errors=True)
    run(*command, "--no-run", directory=ROOT)

    def timer() -> Times:
        run(*command, directory=ROOT)
        times: Times = {}
        for folder in (TARGET / "criterion").glob("*/*/new"):
            sample = json.loads((folder / "sample.json").read_text())
            points = json.loads((folder / "benchmark.json").read_text())["throughput"]["Elements"]
            least = min(time / runs for time, runs in zip(sample["times"], sample["iters"]))
            times.setdefault(folder.parts[-3], {})[folder.parts[-2]] = least / points
        return times

    return timer


def ngspice_deck(circuit: str, commands: list[str]) -> str:
    """Writes the circuit with a control section that keeps only the output, and gives its name."""
    text = netlist(circuit).read_text()
    output = re.findall(r"^\.print ac (\S+)", text, re.MULTILINE)[0]
    kept = [line for line in text.splitlines() if not re.match(r"\.(ac|print|end$)", line)]
    control = [".control", f"save {output}", *commands, "quit", ".endc", ".end", ""]
    (WORK / "deck.cir").write_text("\n".join(kept + control))
    return "deck.cir"


def ngspice(circuit: str) -> Timer:
    """A long `.ac` and a short one, each over the points that the long one has more."""
    low, high = map(float, built(f"{circuit}.equations").splitlines()[1].split()[1:])

    def took(per_decade: int) -> float:
        deck = ngspice_deck(circuit, [f"ac dec {per_decade} {low} {high}"])
        return 1e9 * run("ngspice", "-b", deck).seconds / (4000 * math.log10(high / low))

    return lambda: {circuit: {"ngspice_short": took(1), "ngspice_long": took(4001)}}


def peak() -> Timer:
    """One of a stream of `f64` multiply-adds, on the widest lanes."""
    (WORK / "peak.c").write_text(PEAK)
    run("cc", "-O2", "-march=native", "peak.c", "-o", "peak")

    def timer() -> Times:
        most = max(float(run(WORK / "peak").output.split()[0]) for _ in range(50))
        return {"peak": {"product": 1 / most}}

    return timer


def products(file: str) -> dict[str, float]:
    """The products of one point, alone and in each kind of sweep, from a kernel's header."""
    header = " ".join(built(file).split("// Checked")[0].replace("//", " ").split())

    def count(text: str) -> int:
        return sum(int(number) for number in re.findall(r"(\d+) (?:fma|mul)\b", text))

    def in_stages(job: str, points: int) -> float | None:
        found = re.search(
            rf"for {job}(?: of (\d+) points or more)?: (.*?) once, then (.*?) for each point",
            header,
        )
        return (
            count(found[2]) / points + count(found[3])
            if found and points >= int(found[1] or 0)
            else None
        )

    point = count(header.split("eval_batch:")[1].split(".")[0])
    sweeps = {points: in_stages("sweeps", points) or point for points in (100, 1000)}
    batches = {
        f"batch_{points}": in_stages("sweep_batch", points) or own for points, own in sweeps.items()
    }
    return {"point": point, "sweep": sweeps[1000]} | batches
