"""The packed format. The compressor and the unpacker must agree on all of this.

The stream is a run of symbols. Each is a walk down one binary tree, a bit at a time, where the children of node n
are 2n and 2n + 1. A walk from the top ends after 4 bits in a short symbol, or after 10 in a long one. A walk that
starts two levels down takes 8 bits, and so reads a byte.

                 1                  Start.TOKEN
           2           3
        4     5     6     7         Start.LETTER, Start.NUMBER
        16 ... 23   1536 ... 2047
        short       long

Bits are predicted by logistic regression, learnt as the stream goes by. A context picks a window into an array of
16-bit weights, and the node one weight in that window. The weights are added, the sum's high byte is looked up in a
logistic curve, and each weight then moves by the error. Windows overlap, which costs bits but is never wrong.
"""

from enum import IntEnum

from asmgen.records import Field, Record


class Start(IntEnum):
    TOKEN = 1
    LETTER = 6
    NUMBER = 7


FIRST_SHORT_NODE, SHORT_SYMBOLS = 16, 8  # numbered from 0
FIRST_LONG_SYMBOL, LONG_SYMBOLS = 1536, 512  # numbered as their nodes
NODE_COUNT = 1024  # that are not the end of a long walk


class Situation(Record):
    """What is known before a symbol. Its reader gives the first three, which are its `place`."""

    left = Field(1)  # counts down with each symbol
    sibling = Field(1)  # the last symbol that was read with this place
    parent = Field(1)
    root = Field(1)  # the Start
    last = Field(1)
    second_last = Field(1)
    third_last = Field(1)
    fourth_last = Field(1)


def _ignoring_all_but(*names: str) -> int:
    return sum(0xFF << 8 * field.offset for name, field in Situation.fields.items() if name not in (*names, "root"))


# A context is the situation with these bits set. The choice is the best that a search on the prelude found.
CONTEXTS = (
    _ignoring_all_but(),
    _ignoring_all_but("parent", "left"),
    _ignoring_all_but("sibling"),
    _ignoring_all_but("parent", "sibling", "last"),
    _ignoring_all_but("parent", "sibling", "last", "second_last"),
    _ignoring_all_but("parent", "second_last", "third_last"),
)
HASH_FACTOR = 0x9E3779B97F4A7C15
WINDOW_BITS = 15  # one more saves 2% of the stream, but every page of weights costs time at every start
WEIGHT_COUNT = (1 << WINDOW_BITS) + NODE_COUNT

# The coder is rANS. Its state is in [STATE_FLOOR, 256 * STATE_FLOOR) before each bit.
PRECISION = 16
CERTAIN = 1 << PRECISION  # chances are fractions of this
STATE_FLOOR = 256 * CERTAIN

# A weight moves by the error, shifted right by this.
LEARNING_SHIFT = 7

# The curve solves p' = p (1 - p) / 8 in 32 bits. The drift carries p past 1 and round to 0 as the sum turns negative.
CURVE_START = 1 << 31
CURVE_SHIFT = 3
CURVE_DRIFT = 60


def logistic_curve() -> list[int]:
    """The chance of a 1 for each high byte of the sum. Never 0."""
    curve, chance = [], CURVE_START
    for _ in range(256):
        curve.append(chance >> 32 - PRECISION | 1)
        chance += (chance * ((1 << 32) - chance) >> 32 + CURVE_SHIFT) + CURVE_DRIFT
        chance %= 1 << 32
    return curve


def windows(situation: int) -> list[int]:
    """The index of the first weight for each context."""
    return [(situation | ignored) * HASH_FACTOR % (1 << 64) >> 64 - WINDOW_BITS for ignored in CONTEXTS]
