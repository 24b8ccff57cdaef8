"""The catalogues of selections, crossovers, mutations and survivals."""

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
from skerry_engine.spec.operators.crossovers import SbxSpec
from skerry_engine.spec.operators.mutations import PolynomialSpec
from skerry_engine.spec.operators.selections import ScalingWindowSpec, TournamentSpec
from skerry_engine.spec.operators.survivals import GenerationalSpec, PlusSpec

__all__ = [
    "CROSSOVERS",
    "MUTATIONS",
    "SELECTIONS",
    "SURVIVALS",
    "CrossoverSpec",
    "GenerationalSpec",
    "MutationSpec",
    "OperatorSpec",
    "PlusSpec",
    "PolynomialSpec",
    "SbxSpec",
    "ScalingWindowSpec",
    "SelectionSpec",
    "SurvivalSpec",
    "TournamentSpec",
]
