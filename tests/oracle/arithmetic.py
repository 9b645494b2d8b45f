"""Module `math`."""

import math
import operator
from functools import partial, reduce

from tests.oracle.core import holds_between_neighbours
from tests.oracle.declare import Reject, is_anything, is_integer, is_number, primitive, require
from tests.oracle.values import LARGEST, SMALLEST

define = partial(primitive, "math")


def fits(number):
    return type(number) is float or SMALLEST <= number <= LARGEST


def checked(number, position):
    require(fits(number), "integer-overflow", position)
    return number


def fold(operation, result, operands, start=0):
    for position in range(start, len(operands)):
        require(is_number(operands[position]), "type-error", position)
        result = checked(operation(result, operands[position]), position)
    return result


@define("+", rest=is_anything)
def add(*operands):
    # Adding the first operand to 0 would lose the sign of -0.0.
    return fold(operator.add, -0.0 if operands and type(operands[0]) is float else 0, operands)


@define("*", rest=is_anything)
def multiply(*operands):
    return fold(operator.mul, 1, operands)


@define("-", optional=[is_number], rest=is_anything)
def subtract(*operands):
    if len(operands) == 1:
        return checked(-operands[0], 0)
    return fold(operator.sub, operands[0], operands, 1) if operands else 0


@define("/", is_number, rest=is_anything)
def divide(*operands):
    start = min(1, len(operands) - 1)
    dividend = operands[0] if start else 1
    refuse = partial(Reject, replaces_rest=True)
    try:
        divisor = fold(operator.mul, 1, operands, start)
    except Reject as reject:
        raise refuse(reject.tag, start, operands[reject.position]) from None
    if float in (type(dividend), type(divisor)):
        return dividend / divisor if divisor else dividend * math.copysign(math.inf, divisor)
    if divisor == 0:
        raise refuse("division-by-zero", start, dividend)
    quotient = abs(dividend) // abs(divisor) * sign(dividend) * sign(divisor)
    if not fits(quotient):
        raise refuse("integer-overflow", start, divisor)
    return quotient


@define("remainder", is_number, is_number, new=True)
def remainder(dividend, divisor):
    if float in (type(dividend), type(divisor)):
        return math.fmod(dividend, divisor) if divisor and math.isfinite(dividend) else math.nan
    if divisor == 0:
        raise Reject("division-by-zero", 1, dividend)
    return abs(dividend) % abs(divisor) * sign(dividend)


@define("modulo", is_number, is_number, new=True)
def modulo(dividend, divisor):
    return dividend % divisor if divisor else remainder(dividend, divisor)


@define("sign", is_number)
def sign(number):
    return (number > 0) - (number < 0)


def compare(relation, *operands):
    for position, operand in enumerate(operands):
        require(is_number(operand) or len(operands) == 1, "type-error", position)
    return holds_between_neighbours(relation, *operands)


def extreme(choose, *operands):
    return float(choose(operands)) if float in map(type, operands) else choose(operands)


@define("shift", is_integer, is_integer, new=True)
def shift(number, by):
    return checked(number << min(by, 64), 1) if by > 0 else number >> -by


def to_integer(rounding, number):
    require(math.isfinite(number), "integer-overflow", 0)
    return checked(rounding(number), 0)


def real_function(function, number):
    """IEEE results where Python raises."""
    try:
        return function(number)
    except OverflowError:
        return math.inf
    except ValueError:
        return -math.inf if number == 0 else math.nan


def bitwise(operation, neutral, *operands):
    return reduce(operation, operands, neutral)


RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
for name, relation in RELATIONS.items():
    define(name, rest=is_anything, new=name == "=")(partial(compare, relation))
for name, relation in {"zero?": operator.eq, "positive?": operator.lt, "negative?": operator.gt}.items():
    define(name, is_number)(partial(relation, 0))
for name, choose in {"min": min, "max": max}.items():
    define(name, is_number, rest=is_number, new=True)(partial(extreme, choose))
for name, rounding in {"floor": math.floor, "truncate": math.trunc, "round": round}.items():
    define(name, is_number, new=True)(partial(to_integer, rounding))
for name in ("sqrt", "exp", "log", "sin", "cos", "atan"):
    define(name, is_number, new=True)(partial(real_function, getattr(math, name)))
for name, operation, neutral in (("and", operator.and_, -1), ("or", operator.or_, 0), ("xor", operator.xor, 0)):
    define(f"bit-{name}", rest=is_integer, new=True)(partial(bitwise, operation, neutral))
define("abs", is_number, new=True)(lambda number: checked(abs(number), 0))
define("float", is_number, new=True)(float)
