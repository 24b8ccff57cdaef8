"""What `auto` is made of: its members, how each is scheduled, and the wrappers around them.

`python -m benchmarks.ablation` measures what is lost without each.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a member is scheduled. Evaluations are counted for each variable."""

    weight: float
    """Its share while no other member is ahead of it."""
    delay: float = 0
    """Its clock at the start. Without it, slow starters would use up a small budget."""
    patience: float = math.inf
    """The evaluations without a better basin that halve its share. Without it, a member that
    has done all that it can would keep its share to the end."""
    least_merit: float = 0.0
    """The least factor on its weight, whatever its rank. Without it, a search that is behind
    until it converges would never get that far."""
    from_best: bool = False
    """It starts from the best point, so only a better basin counts as its own. Without this, it
    would take the credit for what others found."""
    streaks: bool = True
    """Any new best point boosts its share for some steps. That lets a descent finish quickly."""


_hopping = partial(Settings, from_best=True, least_merit=0.5)
_lines = partial(Settings, from_best=True, streaks=False)

_NUMERIC = {
    # The first descent, in the fewest evaluations, and also through small ripples.
    ("trust_region", "model"): Settings(weight=3, patience=35, streaks=False),
    # Separable functions, and thousands of variables.
    ("coordinate", "stepped"): _lines(weight=20, patience=30),
    ("coordinate", "whole"): _lines(weight=12, patience=4),
    ("coordinate", "sqp"): _lines(weight=2, delay=10, patience=60),
    ("coordinate", "model"): _lines(weight=8, delay=3, patience=8),
    ("coordinate", "any"): _lines(weight=2, patience=60),
    # Hundreds of variables that interact in groups. It waits for the first descent to take the
    # lead, which a lucky probe would otherwise hand to the coordinate search.
    ("cooperative", "any"): Settings(weight=100, delay=3, least_merit=1, streaks=False),
    # The first descent, the last digits, and better basins next to the best one.
    ("local_nearby", "model"): _hopping(weight=1, delay=5, patience=1200),
    ("local_nearby", "any"): _hopping(weight=1, delay=1, patience=1200),
    # Optima that differ from the best point in a few variables.
    ("local_redrawn", "fit"): _hopping(weight=5, delay=100, patience=700),
    ("local_redrawn", "sqp"): _hopping(weight=5, delay=100, patience=3000),
    ("local_redrawn", "any"): _hopping(weight=1, delay=100, patience=700),
    # A choice or a switch that pays only once the reals are adjusted to it.
    ("local_branches", "any"): _hopping(weight=6, patience=300),
    # Many optima without a trend.
    ("local_random", "fit"): Settings(weight=5, delay=1),
    ("local_random", "any"): Settings(weight=1.5, delay=50, patience=3000),
    # Whole variables, which no gradient moves.
    ("annealing", "stepped"): _hopping(weight=3),
    ("annealing", "whole"): _hopping(weight=6),
    ("annealing", "any"): Settings(weight=2, patience=200),
    # Whole variables whose effects add up, in the value and in the constraints.
    ("additive", "any"): Settings(weight=10, delay=2, least_merit=0.3, streaks=False),
    # Subsets, whose members have no order and no neighbours.
    ("swaps", "subsets only"): Settings(weight=100, least_merit=1, streaks=False),
    ("swaps", "any"): Settings(weight=8, least_merit=0.5, streaks=False),
    # Kinks, plateaus and noise, where differences say nothing.
    ("cmaes_small", "stepped"): _hopping(weight=12, patience=300),
    ("cmaes_small", "whole"): _hopping(weight=2, patience=300),
    ("cmaes_small", "branches only"): _hopping(weight=2, patience=300),
    ("cmaes_small", "mixed"): _hopping(weight=6, patience=300),
    ("cmaes_small", "no gradients"): _hopping(weight=1.2, patience=1200),
    ("cmaes_small", "any"): _hopping(weight=1.2, delay=10, patience=1200),
    # A trend under many optima.
    ("cmaes_large", "any"): Settings(weight=2, delay=100, patience=12_000, least_merit=0.3),
    # Whole variables that interact, and feasible regions in several parts.
    ("short_runs", "stepped"): Settings(weight=3, delay=20, least_merit=1),
    ("short_runs", "whole"): Settings(weight=12, least_merit=1),
    ("short_runs", "constrained"): Settings(weight=3, delay=100, least_merit=1),
    # Many narrow basins. Its own merit decides its share.
    ("short_runs", "model"): Settings(weight=12, delay=100, least_merit=1),
}

_COMBINATORIAL = {
    "annealing": Settings(weight=5, least_merit=0.6),
    "additive": Settings(weight=5, least_merit=1, streaks=False),
    # Groups of variables that only gain when they change together.
    "pyramid": Settings(weight=4, delay=5, least_merit=0.6, streaks=False),
    # The same, where the groups are small and independent.
    "blocks": Settings(weight=3, delay=5, least_merit=1, streaks=False),
    # A trend under many optima.
    "umda": Settings(weight=1.5, delay=10, patience=20, least_merit=1, streaks=False),
    "swaps": Settings(weight=2, least_merit=0.5, streaks=False),
    # The last digits of any reals.
    "local_nearby": _hopping(weight=1, patience=100, streaks=False),
}


@dataclass(frozen=True)
class Recipe:
    numeric: Mapping[tuple[str, str], Settings] = field(default_factory=_NUMERIC.copy)
    """By member and kind of problem. A member has the first of its rows whose kind applies, and
    without one it is left out."""
    combinatorial: Mapping[str, Settings] = field(default_factory=_COMBINATORIAL.copy)
    """All the members, where most variables are bits, choices or an order."""
    wrappers: frozenset[str] = frozenset(("stretch", "twins", "restoration", "ends"))
