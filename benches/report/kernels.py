"""The time of one point: the criterion benchmark, ngspice, and the CPU's own limit."""

import json
import math
import re
import shutil

from tools import ROOT, TARGET, WORK, built, fastest_run, netlist, run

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
# A shared machine is slow for seconds on end, and ten rounds can all fall in such spells.
ROUNDS = 40


def criterion() -> dict[str, dict[str, float]]:
    """Nanoseconds a point, by group and benchmark: the fastest sample of several rounds."""
    shutil.rmtree(TARGET / "criterion", ignore_errors=True)
    best: dict[str, dict[str, float]] = {}
    for _ in range(ROUNDS):
        run("cargo", "bench", "-p", "pddc-benches", "--features", "klu", directory=ROOT)
        for folder in (TARGET / "criterion").glob("*/*/new"):
            sample = json.loads((folder / "sample.json").read_text())
            points = json.loads((folder / "benchmark.json").read_text())["throughput"]["Elements"]
            least = min(time / runs for time, runs in zip(sample["times"], sample["iters"]))
            group, name = best.setdefault(folder.parts[-3], {}), folder.parts[-2]
            group[name] = min(least / points, group.get(name, math.inf))
    return best


def ngspice_deck(circuit: str, commands: list[str]) -> str:
    """Writes the circuit with a control section that keeps only the output, and gives its name."""
    text = netlist(circuit).read_text()
    output = re.findall(r"^\.print ac (\S+)", text, re.MULTILINE)[0]
    kept = [line for line in text.splitlines() if not re.match(r"\.(ac|print|end$)", line)]
    control = [".control", f"save {output}", *commands, "quit", ".endc", ".end", ""]
    (WORK / "deck.cir").write_text("\n".join(kept + control))
    return "deck.cir"


def ngspice(circuit: str) -> float:
    """Nanoseconds a point: the difference between a long `.ac` and a short one."""
    low, high = map(float, built(f"{circuit}.equations").splitlines()[1].split()[1:])
    decades = math.log10(high / low)
    seconds = []
    for per_decade in (1, 4001):
        deck = ngspice_deck(circuit, [f"ac dec {per_decade} {low} {high}"])
        seconds.append(fastest_run("ngspice", "-b", deck, repeats=9).seconds)
    return 1e9 * (seconds[1] - seconds[0]) / (4000 * decades)


def peak_products() -> float:
    """The most `f64` multiply-adds a nanosecond, on the widest lanes."""
    (WORK / "peak.c").write_text(PEAK)
    run("cc", "-O2", "-march=native", "peak.c", "-o", "peak")
    return max(float(run(WORK / "peak").output.split()[0]) for _ in range(300))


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
