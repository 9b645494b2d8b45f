"""The packed format. The compressor and the unpacker must agree on all of this.

Before each byte comes a flag: is it copied from earlier? A copy's first flag is followed by its distance, and the
flag that ends a copy by the flag of the next item. A byte that is not copied follows its flag as a literal.

A flag, a literal or a distance's high byte is a walk down a binary tree, a bit at a time. A node is a byte: its
children are 2n and 2n + 1, and the walk ends when a 1 is shifted out.

Bits are predicted by logistic regression, learnt as the stream goes by. A context picks a window into an array of
16-bit weights, and the node one weight in that window. The weights are added, the sum's high byte is looked up in a
logistic curve, and each weight then moves by the error. Windows overlap, which costs bits but is never wrong.
"""

LARGEST_STREAM = 48 * 1024

# Where walks start: the high byte keeps the trees apart.
LITERAL_ROOT = 0x001
FLAG_ROOT = 0x180  # plus the bytes copied so far
DISTANCE_ROOT = 0x204
NODE_COUNT = 0x300
LONGEST_COPY = 127
FARTHEST_COPY = (1 << 14) - 1

# The coder is rANS. Its state is in [STATE_FLOOR, 256 * STATE_FLOOR) before each bit.
PRECISION = 16
CERTAIN = 1 << PRECISION  # chances are fractions of this
STATE_FLOOR = 256 * CERTAIN

# Besides the empty context, the last byte is one and the byte before it another. Each has a factor for its hash.
HASH_FACTORS = (0x9E36, 0x6A4E)
WINDOW_BYTES = 1 << 16  # every page of weights costs a fault at every start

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


def windows(data: bytes, position: int) -> list[int]:
    """The index of the first weight for each context but the empty one, whose window starts at 0."""
    return [
        (FLAG_ROOT & 0xFF00 | (data[position - back] if back <= position else 0)) * factor % WINDOW_BYTES // 2
        for back, factor in enumerate(HASH_FACTORS, 1)
    ]
