"""The operators. Importing a module here enters its models in their catalogue."""

from skerry_engine.spec.operators import crossovers, mutations, selections, survivals
from skerry_engine.spec.operators.base import (
    CROSSOVERS,
    MUTATIONS,
    SELECTIONS,
    SURVIVALS,
    CrossoverSpec,
    MutationSpec,
    OperatorSpec,
    SelectionSpec,
    SurvivalSpec,
)

__all__ = [
    "CROSSOVERS",
    "MUTATIONS",
    "SELECTIONS",
    "SURVIVALS",
    "CrossoverSpec",
    "MutationSpec",
    "OperatorSpec",
    "SelectionSpec",
    "SurvivalSpec",
    "crossovers",
    "mutations",
    "selections",
    "survivals",
]
