"""Random streams: a counter put through SplitMix64's mixer, with a key of the stream's own.

The state is two words in an array, so kernels draw from it at no cost and draws in bulk vectorise.
"""

import hashlib
import math
from typing import Any, TypeAlias

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix, Vector, Words
from skerry_engine.core.state import Stateful
from skerry_engine.jit.kernel import inline
from skerry_engine.jit.tape import step
from skerry_engine.jit.vector_math import cos, rough_log, sin

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)

Draws: TypeAlias = tuple[Any, Any]
"""A stretch of a stream: its first counter, and the key."""


@inline
def reserve(words: Words, count: int) -> Draws:
    """Set aside the stream's next numbers. `nth` computes any of them, so they need no array."""
    first = words[0] + _STEP
    words[0] += _STEP * np.uint64(count)
    return first, words[1]


@inline
def nth(draws: Draws, number: int) -> float:
    """A uniform number in [0, 1), with 53 bits."""
    word = draws[0] + _STEP * np.uint64(number)
    word = (word ^ (word >> np.uint64(30))) * _FIRST ^ draws[1]
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return float(np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline
def nth_coarse(draws: Draws, number: int) -> float:
    """As `nth`, with only 32 bits and twice as fast. The mixer is one of Wellons' lowbias32."""
    word = np.uint32(draws[0] + _STEP * np.uint64(number))
    word = np.uint32((word ^ (word >> np.uint32(16))) * np.uint32(0x21F0AAAD))
    word = np.uint32(word ^ np.uint32((draws[0] ^ draws[1]) >> np.uint64(32)))
    word = np.uint32((word ^ (word >> np.uint32(15))) * np.uint32(0x735A2D97))
    return float(np.int32(word)) * 2.0**-32 + 0.5


@inline
def draw(words: Words) -> float:
    return nth(reserve(words, np.int64(1)), np.int64(0))  # type: ignore[arg-type]


@inline
def draw_below(words: Words, bound: int) -> int:
    return int(draw(words) * bound)


@step
def fill_uniform(words: Words, drawn: Vector) -> None:
    draws = reserve(words, drawn.size)
    for i in range(drawn.size):
        drawn[i] = nth(draws, i)


@step
def fill_permutation(words: Words, order: Indices) -> None:
    draws = reserve(words, order.size)
    for i in range(order.size):
        other = np.uint64(np.int64(nth(draws, i) * (i + 1)))
        order[i] = order[other]
        order[other] = i


@step
def fill_normal(words: Words, drawn: Vector) -> None:
    """Box and Muller's method, for an even count."""
    fill_uniform(words, drawn)
    for i in range(drawn.size // 2):
        radius = math.sqrt(-2.0 * rough_log(1.0 - drawn[2 * i]))
        angle = 2.0 * math.pi * drawn[2 * i + 1]
        drawn[2 * i], drawn[2 * i + 1] = radius * cos(angle), radius * sin(angle)


class Stream(Stateful):
    """The stream named by a path of numbers, such as (seed, run, island)."""

    saved = ("words",)

    def __init__(self, *path: int) -> None:
        digest = hashlib.blake2b(",".join(map(str, path)).encode(), digest_size=16).digest()
        self.words: Words = np.frombuffer(digest, "<u8").astype(np.uint64)

    def chance(self) -> float:
        return self.uniform(1).item()

    def uniform(self, *shape: int) -> Matrix:
        """Numbers in [0, 1)."""
        drawn = np.empty(shape)
        fill_uniform(self.words, drawn.ravel())
        return drawn

    def normal(self, *shape: int) -> Matrix:
        count = math.prod(shape)
        fill_normal(self.words, drawn := np.empty(count + count % 2))
        return drawn[:count].reshape(shape)

    def integers(self, bound: int, *shape: int) -> Indices:
        """Whole numbers in [0, bound)."""
        return (self.uniform(*shape) * bound).astype(np.int64)

    def permutation(self, count: int) -> Indices:
        fill_permutation(self.words, order := np.empty(count, np.int64))
        return order
