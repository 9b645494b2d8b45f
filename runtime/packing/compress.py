"""Pack bytes in the format of `model.py`. The length is not stored: the stream must say where it ends.

What a choice costs depends on the choices before it, so parsing goes in rounds, each priced by the one before.
"""

from collections import Counter
from dataclasses import dataclass
from math import log2
from typing import NamedTuple

from runtime.packing import model
from runtime.packing.model import CERTAIN, DISTANCE_ROOT, FLAG_ROOT, LITERAL_ROOT, PRECISION, STATE_FLOOR

ROUNDS = 4
URGENT_BYTES = 4096
# In the urgent bytes, the bits that it is worth to save the unpacker a step. 0 packs smallest and 1 unpacks fastest.
HASTE = 0.25

CURVE = model.logistic_curve()
COSTS = {chance: (-log2(1 - chance / CERTAIN), -log2(chance / CERTAIN)) for chance in CURVE}


class Copy(NamedTuple):
    length: int
    distance: int


class Step(NamedTuple):
    """A bit, the chance that it had of being 1, and any byte that follows it unmodelled."""

    bit: int
    chance: int
    raw: int | None = None


def compress(data: bytes, urgent: int = URGENT_BYTES) -> bytes:
    """The first `urgent` bytes give up a little size to unpack sooner."""
    if len(data) > model.LARGEST_STREAM:
        raise ValueError(f"{len(data)} bytes are more than the unpacker's {model.LARGEST_STREAM}")
    candidates = nearest_copies(data)
    prices = Prices([4.5] * len(data), [4.0] * len(data), *copy_prices([]))
    for _ in range(ROUNDS):
        steps, prices = predict(data, cheapest_parse(candidates, prices, urgent))
    return encode(steps)


def path(root: int, value: int) -> list[tuple[int, int]]:
    """The nodes on the walk that ends in `value`, each with the bit taken there."""
    tree, node = root & ~255, root & 255
    bits = [value >> shift & 1 for shift in reversed(range(9 - node.bit_length()))]
    walk = []
    for bit in bits:
        walk.append((tree + node, bit))
        node = 2 * node + bit
    return walk


LITERAL_PATHS = [path(LITERAL_ROOT, value) for value in range(256)]


@dataclass
class Prices:
    """In bits."""

    literal: list[float]  # by position, with its flag
    first_flag: list[float]  # of a copy, by position
    length: list[float]
    distance: list[float]  # by high byte


def nearest_copies(data: bytes) -> list[list[Copy]]:
    """For each position, the nearest copy of each length."""
    copies: list[list[Copy]] = [[] for _ in data]
    repeated = list(range(len(data)))
    for length in range(2, model.LONGEST_COPY + 1):
        latest: dict[bytes, int] = {}
        still_repeated: set[int] = set()
        for position in repeated:
            piece = data[position : position + length]
            if piece in latest and position - latest[piece] <= model.FARTHEST_COPY:
                copies[position].append(Copy(length, position - latest[piece]))
                still_repeated.update((latest[piece], position))
            latest[piece] = position
        repeated = sorted(still_repeated)
    return copies


def cheapest_parse(candidates: list[list[Copy]], prices: Prices, urgent: int) -> list[Copy | None]:
    """What to do at each position, should an item start there. None is a literal."""
    literal_steps, distance_steps = 1 + len(path(LITERAL_ROOT, 0)), len(path(DISTANCE_ROOT, 0))
    choices: list[Copy | None] = [None] * len(candidates)
    rest = [0.0] * (len(candidates) + 1)
    for position in reversed(range(len(candidates))):
        haste = HASTE if position < urgent else 0
        rest[position] = prices.literal[position] + haste * literal_steps + rest[position + 1]
        for copy in candidates[position]:
            length, distance = copy
            price = prices.first_flag[position] + prices.length[length] + prices.distance[distance >> 8]
            price += haste * (distance_steps + length + 1) + rest[position + length]
            if price < rest[position]:
                rest[position], choices[position] = price, copy
    return choices


def copy_prices(copies: list[Copy]) -> tuple[list[float], list[float]]:
    """Of lengths and of distances, by how often each was used, and a guess that short and near are likelier."""

    def prices(seen: Counter[int], guesses: list[float]) -> list[float]:
        total = len(copies) + sum(guesses)
        return [log2(total / (seen[value] + guess)) for value, guess in enumerate(guesses)]

    lengths = [60 / max(length, 5) ** 2 for length in range(model.LONGEST_COPY + 1)]
    distances = [10 / (high + 1) for high in range((model.FARTHEST_COPY >> 8) + 1)]
    low_byte, unlearnt = 8, 1  # a copy also keeps the literals' model from learning
    return (
        prices(Counter(copy.length for copy in copies), lengths),
        [price + low_byte + unlearnt for price in prices(Counter(copy.distance >> 8 for copy in copies), distances)],
    )


class Predictor:
    """The unpacker's model, run forwards over known bits."""

    def __init__(self) -> None:
        self.weights = [0] * (model.WINDOW_BYTES // 2 + model.NODE_COUNT)
        self.windows = [0, 0]
        self.steps: list[Step] = []

    def chance(self, node: int) -> int:
        weights, (first, second) = self.weights, self.windows
        return CURVE[weights[node] + weights[first + node] + weights[second + node] >> 8 & 255]

    def price(self, walk: list[tuple[int, int]]) -> float:
        return sum([COSTS[self.chance(node)][bit] for node, bit in walk])

    def take(self, walk: list[tuple[int, int]]) -> None:
        for node, bit in walk:
            chance = self.chance(node)
            self.steps.append(Step(bit, chance))
            change = (chance - bit * CERTAIN) * model.LEARNING_RATE >> 8
            for window in (0, *self.windows):
                self.weights[window + node] -= change


def predict(data: bytes, choices: list[Copy | None]) -> tuple[list[Step], Prices]:
    """The steps of a parse, and the prices that it leads to."""
    predictor = Predictor()
    literal_prices, flag_prices, copies = [], [], []
    copied = length = 0
    for position, value in enumerate(data):
        predictor.windows = model.windows(data, position)
        literal = [(FLAG_ROOT, 0), *LITERAL_PATHS[value]]
        literal_prices.append(predictor.price(literal))
        flag_prices.append(predictor.price([(FLAG_ROOT, 1)]))
        if copied:
            goes_on = copied < length
            predictor.take([(FLAG_ROOT + copied, goes_on)])
            copied = copied + 1 if goes_on else 0
            if goes_on:
                continue
        if copy := choices[position]:
            predictor.take([(FLAG_ROOT, 1), *path(DISTANCE_ROOT, copy.distance >> 8)])
            predictor.steps[-1] = predictor.steps[-1]._replace(raw=copy.distance & 255)
            copies.append(copy)
            copied, length = 1, copy.length
        else:
            predictor.take(literal)
    return predictor.steps, Prices(literal_prices, flag_prices, *copy_prices(copies))


def encode(steps: list[Step]) -> bytes:
    """rANS is a stack, so the last step goes in first."""
    state = STATE_FLOOR
    packed = bytearray()
    for bit, chance, raw in reversed(steps):
        start, width = (0, chance) if bit else (chance, CERTAIN - chance)
        limit = (STATE_FLOOR >> PRECISION) * width * (256 if raw is None else 1)
        while state >= limit:
            state, low = divmod(state, 256)
            packed.append(low)
        quotient, slot = divmod(state if raw is None else state << 8 | raw, width)
        state = quotient * CERTAIN + start + slot
    return state.to_bytes(4, "big") + packed[::-1]
