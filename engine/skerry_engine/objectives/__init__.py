"""Users' own Python functions as objectives. Importing this package loads no NumPy."""

from skerry_engine.objectives.answers import Outcome
from skerry_engine.objectives.errors import ObjectiveError
from skerry_engine.objectives.registry import objective

__all__ = ["ObjectiveError", "Outcome", "objective"]
