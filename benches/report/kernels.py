"""The time of one point: the criterion benchmark, ngspice, and the CPU's own limit."""

import json
import math
import re

from tools import ROOT, TARGET, WORK, built, median_run, netlist, run

PEAK = """
#include <stdio.h>
#include <time.h>
typedef double lanes __attribute__((vector_size(32)));
int main(int count, char **arguments) {
    lanes sums[12], factor = {0.5, 0.5, 0.5, 0.5};
    for (int k = 0; k < 12; k++) sums[k] = factor * (double)(count + k);
    clock_t start = clock();
    for (long round = 0; round < 100000000; round++)
        _Pragma("GCC unroll 12") for (int k = 0; k < 12; k++) sums[k] = sums[k] * factor + factor;
    double nanoseconds = 1e9 * (clock() - start) / CLOCKS_PER_SEC, total = 0;
    for (int k = 0; k < 12; k++) total += sums[k][0] + sums[k][1] + sums[k][2] + sums[k][3];
    printf("%g %g", 48e8 / nanoseconds, total);
}
"""


def run_criterion() -> None:
    run("cargo", "bench", "-p", "pddc-benches", "--features", "klu", directory=ROOT)


def criterion(group: str) -> dict[str, float]:
    """Nanoseconds a point, by benchmark."""
    files = (TARGET / "criterion" / group).glob("*/new/estimates.json")
    return {
        file.parts[-3]: json.loads(file.read_text())["median"]["point_estimate"] / 1000
        for file in files
    }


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
        seconds.append(median_run("ngspice", "-b", deck, repeats=5).seconds)
    return 1e9 * (seconds[1] - seconds[0]) / (4000 * decades)


def peak_products() -> float:
    """The most `f64` multiply-adds a nanosecond, on lanes of 256 bits."""
    (WORK / "peak.c").write_text(PEAK)
    run("cc", "-O2", "-march=native", "peak.c", "-o", "peak")
    return max(float(run(WORK / "peak").output.split()[0]) for _ in range(9))


def products(file: str) -> dict[str, float]:
    """The products in one point, and in one point of a long sweep, from a kernel's header."""
    header = " ".join(built(file).split("// Checked")[0].replace("//", " ").split())

    def count(text: str) -> int:
        return sum(int(number) for number in re.findall(r"(\d+) (?:fma|mul)\b", text))

    point = count(header.split("eval_batch:")[1].split(".")[0])
    staged = re.search(r"for sweeps[^:]*:(.*) once, then (.*) for each point", header)
    sweep = count(staged[1]) / 1000 + count(staged[2]) if staged else point
    return {"point": point, "sweep": sweep}
