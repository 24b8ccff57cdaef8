"""`eax` on TSPLIB files, against their known optima: python -m benchmarks.tours FOLDER"""

import argparse
import csv
from pathlib import Path
from time import process_time

import skerry
from benchmarks.measuring import print_table


def row(folder: Path, name: str, optimum: float, seeds: int) -> list[str]:
    file = next(folder.glob(f"{name}.*tsp"))
    spec = {"problem": {"type": "tsp"}, "algorithm": "eax", "seed": 1}
    skerry.run(spec | {"stop": {"generations": 1}}, data=file)  # loads the kernels
    started = process_time()
    runs = skerry.run(spec | {"runs": seeds}, data=file)["runs"]
    seconds = (process_time() - started) / len(runs)
    gaps = [run["value"] / optimum - 1 for run in runs]
    hits = f"{sum(gap <= 0 for gap in gaps)} of {len(runs)}"
    return [name, f"{optimum:,.0f}", hits, f"{max(gaps):.3%}", f"{seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="TSPLIB files, and optima.csv of name and length")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="*", help="names of instances")
    options = parser.parse_args()
    with (options.folder / "optima.csv").open() as table:
        optima = {line[0]: float(line[-1]) for line in list(csv.reader(table))[1:]}
    rows = (
        row(options.folder, name, optimum, options.seeds)
        for name, optimum in optima.items()
        if not options.only or name in options.only
    )
    print_table(["Instance", "Optimum", "Runs at the optimum", "Worst gap", "Seconds a run"], rows)


if __name__ == "__main__":
    main()
