"""The special steps of `bayesian`. `benchmarks.model_ablation` leaves out one at a time."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Steps:
    local: bool = True
    metric: bool = True
    greedy: bool = True
    fading: bool = True
    inner_design: bool = True
    escapes: bool = True
    branches: bool = True
    switches: bool = True
    curves: bool = True
    warps: bool = True
    sparsity: bool = True
    windows: bool = True
    knees: bool = True
    corrections: bool = True
    failures: bool = True
    lone_success: bool = True
    wild_values: bool = True
    noise_margin: bool = True
