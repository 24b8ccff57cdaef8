"""Results, job lists and comparisons, laid out for people."""

import json
import sys
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from skerry._cli import terminal
from skerry._cli.fit_report import describe_fit, error_of
from skerry._cli.terminal import number, say
from skerry._failures import describe_failures
from skerry._inputs import Document

if TYPE_CHECKING:
    from skerry_engine.analysis.ranking.ranking import Cell, ProblemRow, Ranking

_SHORT_ID = 8
_MOST_ITEMS = 100
_MOST_ROWS = 20


def print_result(result: Document, as_json: bool, spec: Document | None = None) -> None:
    """The `spec` gives the objectives their names."""
    if as_json:
        terminal.print_json(result)
        return
    names = spec["problem"].get("objective_names") if spec else None
    _print_findings(result, names or ())
    for line in describe_failures(result.get("failures")):
        say(line)


def _print_findings(result: Document, names: Sequence[str]) -> None:
    best, runs = result["best"], result["runs"]
    if not best or best["value"] is None:
        tried = any(run["evaluations"] for run in runs)
        say("No evaluation has given a valid value." if tried else "Nothing has been evaluated.")
        return
    print_best(result, names)
    say(_effort(runs))
    if len(runs) > 1:
        summary = result["summary"]
        figures = (f"{key} {number(summary[key])}" for key in ("median", "mean", "std", "worst"))
        say(f"{summary['feasible_runs']} of {len(runs)} runs feasible: {', '.join(figures)}")


def print_best(result: Document, names: Sequence[str]) -> None:
    best, runs, names = result["best"], result["runs"], [*map(terminal.one_line, names)]
    winner = next(run for run in runs if run["run"] == best["run"])
    title = f"Best {names[0] if names else 'value'}"
    title = title if winner.get("front") is None else "Hypervolume"
    title += ", estimated" if best.get("estimated") else ""
    error = best.get("standard_error")
    value = number(best["value"], 10 if error is None else 5)
    value += "" if error is None else f" ± {number(error, 2)}"
    value += f" from {_value(best['reference'], 6)}" if "reference" in best else ""
    say(f"{title}: {value}" + (f" (run {best['run']})" * (len(runs) > 1)))
    if error is not None:
        say("The objective is noisy: that is the mean of fresh repeats, with its standard error.")
    if not best["feasible"]:
        say("Not feasible: no point met all the constraints. This one violates them least.")
    fit = winner.get("fit")
    if best["x"] is not None:
        variables = best["x"] if isinstance(best["x"], dict) else {"x": best["x"]}
        for name, value in variables.items():
            say(f"  {terminal.one_line(name)} = {_value(value)}{error_of(fit, name)}")
    if "places" in best:
        say(f"  places = {_value(best['places'])}")
    for line in describe_fit(fit):
        say(line)
    _print_points("Optima", winner.get("optima"), "value")
    _print_points(
        f"Front of [{', '.join(names)}]" if names else "Front", winner.get("front"), "values"
    )


def print_jobs(jobs: Sequence[Document]) -> None:
    headers = ("id", "status", "done", "best", "problem", "algorithm", "created", "name")
    terminal.print_table(
        headers, [_job_row(job) for job in jobs], ("created", "problem", "algorithm")
    )


def print_comparison(comparison: Document) -> None:
    keys = ("median", "mean", "std", "best", "worst")
    rows = [
        [
            _shown_id(job["id"]),
            job["algorithm"],
            f"{job['summary']['feasible_runs']}/{job['runs']}",
            *(number(job["summary"][key], 4) for key in keys),
            job["name"] or "",
        ]
        for job in comparison["jobs"]
    ]
    terminal.print_table(
        ("id", "algorithm", "feasible", *keys, "name"), rows, ("worst", "std", "mean")
    )
    say()
    labels = {j["id"]: f"{j['id'][:_SHORT_ID]} ({j['algorithm']})" for j in comparison["jobs"]}
    for pair in comparison["pairs"]:
        say(_verdict(pair, labels[pair["a"]], labels[pair["b"]]))
    for note in comparison["notes"]:
        say(note)


def print_ranking(ranking: "Ranking") -> None:
    from skerry_engine.analysis.ranking.tables import is_best, verdicts

    def median(cell: "Cell", row: "ProblemRow") -> str:
        if cell.median is None and cell.runs:
            return "infeasible"
        return number(cell.median, 4) + " *" * is_best(cell, row)

    terminal.print_plain_table(
        [
            ["median (* best)", *(algorithm.name for algorithm in ranking.algorithms)],
            *([row.name, *(median(cell, row) for cell in row.cells)] for row in ranking.problems),
            ["mean rank", *(number(algorithm.mean_rank, 3) for algorithm in ranking.algorithms)],
        ]
    )
    say()
    for sentence in (*verdicts(ranking), *ranking.notes):
        say(terminal.one_line(sentence))


def _verdict(pair: Document, a: str, b: str) -> str:
    from skerry_engine.analysis.comparison import SIGNIFICANCE

    p_value, chance = f"p = {pair['p_value']:.2g}", pair["effect_size"]
    if pair["p_value"] > SIGNIFICANCE:
        return f"{a} and {b}: no clear difference ({p_value})."
    winner, loser = (a, b) if chance >= 0.5 else (b, a)
    share = max(chance, 1 - chance)
    return f"{winner} beats {loser} in {share:.0%} of pairs of runs ({p_value})."


def _job_row(job: Document) -> list[str]:
    spec, best = job["spec"], job["best"] or {}
    # A volume from a job's own point says nothing beside those of other jobs.
    value = "front" if "reference" in best else terminal.best_value(best, 4)
    return [
        _shown_id(job["id"]),
        job["status"],
        f"{int(100 * (job['progress']['fraction'] or 0))}%",
        value,
        spec["problem"].get("name") or spec["problem"]["type"],
        spec["algorithm"].get("name", spec["algorithm"]["type"]),
        datetime.fromisoformat(job["created_at"]).astimezone().strftime("%m-%d %H:%M"),
        spec.get("name") or "",
    ]


def _shown_id(job_id: str) -> str:
    return job_id[:_SHORT_ID] if terminal.is_interactive(sys.stdout) else job_id


def _effort(runs: Sequence[Document]) -> str:
    reasons = Counter(run["stop_reason"] for run in runs)
    endings = [
        (f"stopped by `{reason}`" if reason else "not finished")
        + (f" in {count} of {len(runs)} runs" if len(reasons) > 1 else "")
        for reason, count in reasons.most_common()
    ]
    return f"{sum(run['evaluations'] for run in runs):,} evaluations, {', '.join(endings)}"


def _print_points(title: str, points: Sequence[Document] | None, key: str) -> None:
    if not points:
        return
    step = -(-len(points) // _MOST_ROWS) if key == "values" else 1
    shown = points[::step][:_MOST_ROWS]
    rest = f", {len(shown)} of them shown; --json gives all" if len(shown) < len(points) else ""
    say(f"{title} ({len(points)} points{rest}):")
    for point in shown:
        say(f"  {_value(point[key], 6)} at {_value(point['x'], 4, most=6)}")


def _value(value: Any, digits: int = 10, most: int = _MOST_ITEMS) -> str:
    if isinstance(value, float):
        return number(value, digits)
    if not isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    labelled = value.items() if isinstance(value, dict) else ((None, item) for item in value)
    parts = [
        (f"{name}=" if name else "") + _value(item, digits, most)
        for _, (name, item) in zip(range(most), labelled, strict=False)
    ]
    if len(value) > most:
        parts.append(f"... {len(value) - most:,} more")
    return ", ".join(parts) if isinstance(value, dict) else f"[{', '.join(parts)}]"
