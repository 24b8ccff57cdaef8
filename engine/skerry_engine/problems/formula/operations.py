"""The operations that graphs are made of and that the interpreter carries out."""

from enum import IntEnum, auto


class Op(IntEnum):
    """The interpreter relies on the order of the five groups."""

    # Reading and writing, and loops over a vector's elements.
    VARIABLE = auto()
    DATA = auto()
    RAMP = auto()
    PICK_VARIABLE = auto()
    PICK_DATA = auto()
    STORE = auto()
    LOOP = auto()
    SPREAD = auto()
    NEXT = auto()

    # Reductions.
    SUM = auto()
    PRODUCT = auto()
    SMALLEST = auto()
    LARGEST = auto()

    # Element by element, many lanes in one instruction of the processor.
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    NEGATE = auto()
    SQUARE = auto()
    SQRT = auto()
    ABS = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    NOT_EQUAL = auto()
    WHERE = auto()
    COS = auto()
    SIN = auto()
    EXP = auto()

    # Element by element, one lane at a time. Up to ARCTAN2 they take two numbers.
    POWER = auto()
    MINIMUM = auto()
    MAXIMUM = auto()
    FMIN = auto()
    FMAX = auto()
    MOD = auto()
    FMOD = auto()
    HYPOT = auto()
    COPYSIGN = auto()
    LOGADDEXP = auto()
    ARCTAN2 = auto()
    TAN = auto()
    ARCSIN = auto()
    ARCCOS = auto()
    ARCTAN = auto()
    SINH = auto()
    COSH = auto()
    TANH = auto()
    ARCSINH = auto()
    ARCCOSH = auto()
    ARCTANH = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG2 = auto()
    LOG10 = auto()
    LOG1P = auto()
    CBRT = auto()
    SIGN = auto()
    FLOOR = auto()
    CEIL = auto()
    TRUNC = auto()
    RINT = auto()
    ERF = auto()
    ERFC = auto()
    GAMMA = auto()
    LGAMMA = auto()

    # Stages, which need whole vectors and run before the interpreter.
    JOIN = auto()
    MATMUL = auto()
    INTERP = auto()
    SORT = auto()
    CUMSUM = auto()
    CUMPROD = auto()
    SUMS = auto()
    PRODUCTS = auto()
    MINIMA = auto()
    MAXIMA = auto()
    MEDIANS = auto()


def is_stage(op: Op) -> bool:
    return op >= Op.JOIN


TESTS = (Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.NOT_EQUAL)
REDUCTIONS = {
    Op.SUM: 0.0,
    Op.PRODUCT: 1.0,
    Op.SMALLEST: float("inf"),
    Op.LARGEST: float("-inf"),
}
"""Each reduction with the value that it starts from."""
