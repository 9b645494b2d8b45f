"""Pack symbols in the format of `model.py`. Their count is not stored: the stream must say where it ends."""

from collections.abc import Iterator

from runtime.packing import model
from runtime.packing.model import CERTAIN, PRECISION, STATE_FLOOR, Place, Start

Step = tuple[int, int]  # a bit, and the chance that it had of being 1


def place_under(parent: int, left: int, outer: int) -> int:
    return outer & -1 << 8 * Place.last.offset | (parent & 255) << 8 * Place.parent.offset | left


class Packer:
    """The mirror of `unpack`: each symbol is put with the place that its reader will give."""

    def __init__(self) -> None:
        self.walks: list[tuple[int, Start, int]] = []  # the place, and the nodes that the walk starts and ends on

    def put(self, symbol: int, place: int, start: Start = Start.TOKEN) -> int:
        """From any start but TOKEN, the symbol is a byte. Gives the place of the next symbol."""
        if start is Start.TOKEN:
            self.walks.append((place, start, symbol + model.FIRST_SHORT_NODE * (symbol < model.SHORT_SYMBOLS)))
        else:
            self.walks.append((place, start, start << 8 | symbol))
        left, parent, last, _ = place.to_bytes(Place.size, "little")
        return int.from_bytes([left - 1 & 255, parent, symbol & 255, last], "little")

    def packed(self) -> bytes:
        return _encode(list(self._steps()))

    def _steps(self) -> Iterator[Step]:
        curve, weights = model.logistic_curve(), [0] * model.WEIGHT_COUNT
        for place, start, end in self.walks:
            windows = model.windows(place, start)
            for below in reversed(range(end.bit_length() - start.bit_length())):
                node, bit = divmod(end >> below, 2)
                total = sum([weights[window + node] for window in windows])
                if node % 2:  # the unpacker adds both siblings at once, and the even one's sum carries
                    total += sum([weights[window + node - 1] for window in windows]) >> 16
                chance = curve[total >> 8 & 255]
                yield bit, chance
                change = (chance - bit * CERTAIN) * model.LEARNING_RATE >> 8
                for window in windows:
                    weights[window + node] = weights[window + node] - change & 0xFFFF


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
