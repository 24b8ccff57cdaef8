"""`eax` on TSPLIB files, against their known optima: python -m benchmarks.tours FOLDER"""

import argparse
import csv
from pathlib import Path
from time import process_time

import skerry


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="TSPLIB files, and optima.csv of name and length")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="*", help="names of instances")
    options = parser.parse_args()
    with (options.folder / "optima.csv").open() as table:
        optima = {row[0]: float(row[-1]) for row in list(csv.reader(table))[1:]}
    print("| Instance | Optimum | Runs at the optimum | Worst gap | Seconds a run |")
    print("|---|---|---|---|---|")
    for name, optimum in optima.items():
        if options.only and name not in options.only:
            continue
        file = next(options.folder.glob(f"{name}.*tsp"))
        spec = {"problem": {"type": "tsp"}, "algorithm": "eax", "seed": 1}
        skerry.run(spec | {"stop": {"generations": 1}}, data=file)
        started = process_time()
        runs = skerry.run(spec | {"runs": options.seeds}, data=file)["runs"]
        seconds = (process_time() - started) / len(runs)
        gaps = [run["value"] / optimum - 1 for run in runs]
        hits = f"{sum(gap <= 0 for gap in gaps)} of {len(runs)}"
        print(f"| {name} | {optimum:,.0f} | {hits} | {max(gaps):.3%} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
