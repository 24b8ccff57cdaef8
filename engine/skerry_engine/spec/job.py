"""A job's spec."""

import secrets
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from skerry_engine.core.space import Space
from skerry_engine.spec.algorithm import ALGORITHMS, AlgorithmSpec
from skerry_engine.spec.known import Known
from skerry_engine.spec.model import (
    Count,
    CountOrZero,
    Items,
    Json,
    Model,
    Name,
    Text,
    one_error,
    refusal,
    whole,
)
from skerry_engine.spec.problem import PROBLEMS, Outline, ProblemSpec
from skerry_engine.spec.stop import Stop

MOST_TASKS = 10_000


class Islands(Model):
    """Populations that evolve apart and trade their best individuals."""

    count: Count = 4
    topology: Literal["ring", "full", "star", "torus", "random"] = "ring"
    every: Count = Field(20, description="Generations between migrations.")
    migrants: CountOrZero = Field(2, description="How many of the best replace the worst.")


class StartFrom(Model):
    """Points that every run starts with: given, or found by an ended job."""

    points: Annotated[Items[Json], Field(min_length=1)] | None = None
    job: Name | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.points is None) == (self.job is None):
            raise refusal("points", "give either points or job")
        return self


def _allow_null(schema: dict[str, Any]) -> None:
    number = {key: schema.pop(key) for key in ("type", "minimum", "maximum")}
    schema["anyOf"] = [number, {"type": "null"}]


class JobSpec(Model):
    """An optimization job. Only `problem` is required."""

    name: Annotated[Text, Field(max_length=200)] | None = None
    tags: Annotated[Items[Name], Field(max_length=50)] = Field([])
    problem: Annotated[ProblemSpec, PROBLEMS]
    algorithm: Annotated[AlgorithmSpec, ALGORITHMS] = Field(
        default_factory=lambda: ALGORITHMS.parse("auto"), validate_default=False
    )
    islands: Islands | None = None
    stop: Stop = Field(default_factory=lambda: Stop.model_validate({}))
    runs: Count = Field(1, description="Independent repeats, numbered from 0.")
    seed: Annotated[int, *whole(0, 2**63 - 1)] = Field(
        default_factory=lambda: secrets.randbelow(2**53),
        description="Drawn if left out.",
        json_schema_extra=_allow_null,
    )
    parallelism: Annotated[
        Literal["auto"] | Annotated[int, *whole(1, MOST_TASKS)],
        one_error(f'must be "auto" or a whole number from 1 to {MOST_TASKS:,}'),
    ] = Field("auto", description="Tasks to spread each run over. It never changes the result.")
    priority: Annotated[int, *whole(-10, 10)] = Field(0, description="Higher goes first.")
    record_every: Count = Field(1, description="Keep every n-th generation's row, and the last.")
    start_from: StartFrom | None = None
    schedule: Literal["rounds", "async"] = Field(
        "rounds",
        description="With async, every free evaluator gets a new candidate, whatever is under way. "
        "The result then depends on the order of the answers too.",
    )
    known: Known | None = None
    extends: Name | None = Field(
        None, description="Set by `extend`. Each run then knows only the rows of its own number."
    )

    @model_validator(mode="before")
    @classmethod
    def _choose_algorithm(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = {key: value for key, value in data.items() if key != "seed" or value is not None}
        algorithm = data.get("algorithm", {})
        if isinstance(algorithm, dict) and "type" not in algorithm:
            data.pop("algorithm", None)
            if algorithm or data.get("islands") is not None:
                data["algorithm"] = {"type": "ga", **algorithm}
        return data

    def island_count(self, space: Space) -> int:
        return self.algorithm.species_count(space) or (self.islands.count if self.islands else 1)

    def pays_once(self, outline: Outline) -> bool:
        """Whether a point that a run proposes again is answered from its archive."""
        by_default = outline.paid and self.algorithm.avoids_repeats
        return by_default if outline.noisy is None else not outline.noisy

    def heeds_noise(self, outline: Outline) -> bool:
        """Whether a run repeats points on purpose, to average noise or to test for it."""
        if not (outline.paid and outline.objectives == 1 and self.algorithm.avoids_repeats):
            return False
        return self.algorithm.type == "auto" if outline.noisy is None else outline.noisy

    @property
    def most_under_way(self) -> int:
        """How many candidates of one run may be under way with the schedule `async`."""
        return getattr(self.algorithm, "batch", None) or MOST_TASKS

    def stored(self) -> dict[str, Any]:
        """As JSON, with every default filled in: submitting it again repeats the job."""
        return self.model_dump()
