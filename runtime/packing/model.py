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


class Place(Record):
    """Where a symbol stands, as its reader knows. On entering a list, the reader sets the first two."""

    left = Field(1)  # counts down with each symbol
    parent = Field(1)
    last = Field(1)  # of the symbols that were read with this place
    second_last = Field(1)


def _context(first: Field, last: Field, factor: int) -> tuple[int, int]:
    """What to shift the place right by, and a factor for its hash that pushes out the fields after `last`."""
    return 8 * first.offset, factor << 8 * (Place.size - 1 - last.offset + first.offset)


# More contexts, or other ones, gained about 1% at best on the prelude. The Start alone is a context too.
CONTEXTS = (
    _context(Place.left, Place.parent, 0x4F1B),
    _context(Place.parent, Place.last, 0x6A09),
    _context(Place.parent, Place.second_last, 0x5BD1E9),
)
START_FACTOR = 0x11000000
WINDOW_BITS = 15  # one more saves 2% of the stream, but every page of weights costs time at every start
WEIGHT_COUNT = (1 << WINDOW_BITS) + 2 * NODE_COUNT

# The coder is rANS. Its state is in [STATE_FLOOR, 256 * STATE_FLOOR) before each bit.
PRECISION = 16
CERTAIN = 1 << PRECISION  # chances are fractions of this
STATE_FLOOR = 256 * CERTAIN

# A weight moves by the error times this, over 256.
LEARNING_RATE = 3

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


def windows(place: int, start: Start) -> list[int]:
    """The index of the first weight for each context."""
    hashes = [start * START_FACTOR, *((place >> shift) * factor for shift, factor in CONTEXTS)]
    return [hashed % (1 << 32) >> 32 - WINDOW_BITS for hashed in hashes]
