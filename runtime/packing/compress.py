"""Pack symbols in the format of `model.py`. Their count is not stored: the stream must say where it ends."""

from collections.abc import Iterator

from runtime.packing import model
from runtime.packing.model import CERTAIN, PRECISION, STATE_FLOOR, Situation, Start

Step = tuple[int, int]  # a bit, and the chance that it had of being 1


def place_under(parent: int, left: int) -> int:
    return (parent & 255) << 8 * Situation.parent.offset | left


class Packer:
    """The mirror of `unpack`: each symbol is put with the place that its reader will give."""

    def __init__(self) -> None:
        self.walks: list[tuple[int, int]] = []  # the situation, and the node that the walk ends on
        self._history = 0

    def put(self, symbol: int, place: int, start: Start = Start.TOKEN) -> int:
        """From any start but TOKEN, the symbol is a byte. Gives the place of the next symbol."""
        if start is not Start.TOKEN:
            end = start << 8 | symbol
        else:
            end = symbol + model.FIRST_SHORT_NODE * (symbol < model.SHORT_SYMBOLS)
        self.walks.append((place | start << 8 * Situation.root.offset | self._history << 32, end))
        self._history = (self._history << 8 | symbol & 255) % (1 << 32)
        return place & 0xFF0000 | (symbol & 255) << 8 | place - 1 & 255

    def packed(self) -> bytes:
        return _encode(list(self._steps()))

    def _steps(self) -> Iterator[Step]:
        curve, weights = model.logistic_curve(), [0] * model.WEIGHT_COUNT
        for situation, end in self.walks:
            windows, start = model.windows(situation), situation >> 8 * Situation.root.offset & 255
            for below in reversed(range(end.bit_length() - start.bit_length())):
                node, bit = divmod(end >> below, 2)
                chance = curve[sum([weights[window + node] for window in windows]) >> 8 & 255]
                yield bit, chance
                change = chance - bit * CERTAIN >> model.LEARNING_SHIFT
                for window in windows:
                    weights[window + node] -= change


def _encode(steps: list[Step]) -> bytes:
    """rANS is a stack, so the last step goes in first."""
    state = STATE_FLOOR
    packed = bytearray()
    for bit, chance in reversed(steps):
        start, width = (0, chance) if bit else (chance, CERTAIN - chance)
        while state >= (STATE_FLOOR >> PRECISION) * width * 256:
            state, low = divmod(state, 256)
            packed.append(low)
        quotient, slot = divmod(state, width)
        state = quotient * CERTAIN + start + slot
    return state.to_bytes(4, "big") + packed[::-1]
