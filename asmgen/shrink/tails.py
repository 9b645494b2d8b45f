"""Where two stretches of code end alike, keep one ending and jump to it from the other."""

from collections import defaultdict
from collections.abc import Callable

from asmgen.flow import tidy
from asmgen.items import Code
from asmgen.layout import FAR_BRANCH, FAR_JUMP, SHORT_JUMP, in_reach, least_size, offsets
from asmgen.operands import Label
from asmgen.shrink.editing import Edits, instructions_in, is_goto, like, pieces
from asmgen.shrink.equivalence import Flow, futures
from asmgen.shrink.limits import Limits

JumpCost = Callable[[int, int, bool], float]  # from one index to another; whether it is conditional

UNPLACED_JUMP = 3.9  # between routines, before ordering has made most of them short


def merge_tails(stream: list[Code], limits: Limits) -> list[Code]:
    """Before routines are ordered."""
    owners = {index: item.owner for index, item in instructions_in(stream)}

    def cost(source: int, target: int, conditional: bool) -> float:
        return SHORT_JUMP if owners[source] is owners[target] else UNPLACED_JUMP + conditional

    return _Merger(stream, limits, cost).run()


def merge_nearby_tails(stream: list[Code], limits: Limits) -> list[Code]:
    """Once every distance is known."""
    starts = offsets(stream)

    def cost(source: int, target: int, conditional: bool) -> float:
        if in_reach(starts[target] - starts[source] - SHORT_JUMP):
            return SHORT_JUMP
        return FAR_BRANCH if conditional else FAR_JUMP

    return _Merger(stream, limits, cost).run()


class _Merger:
    def __init__(self, stream: list[Code], limits: Limits, cost: JumpCost) -> None:
        self.stream, self.limits, self.cost = stream, limits, cost
        self.flow = Flow(stream)
        self.futures = futures(self.flow, limits)
        self.instructions = dict(instructions_in(stream))
        self.twins: dict[int, list[int]] = defaultdict(list)
        self.jumps_to: dict[int, list[int]] = defaultdict(list)
        for index, item in self.instructions.items():
            if not is_goto(item):
                self.twins[self.futures[index]].append(index)
            if item.jump_target in self.flow.places:
                self.jumps_to[self.flow.instruction_at(self.flow.places[item.jump_target])].append(index)
        self.edits = Edits(stream)
        self.shared: set[int] = set()

    def run(self) -> list[Code]:
        for piece in pieces(self.stream):
            best, most = None, 0.0
            for start in reversed(piece):
                if start in self.instructions:
                    tail = range(start, piece.stop)
                    if not (twins := self._twins_of(tail)):
                        break
                    if (gain := self._gain(piece, tail, twins)) > most:
                        best, most = (tail, twins), gain
            if best:
                self._merge(*best)
        return tidy(self.edits.apply(), self.limits.roots)

    def _twins_of(self, tail: range) -> dict[int, int] | None:
        """Where each instruction of `tail` is found again, outside it."""
        twins = {}
        for index in filter(self.instructions.__contains__, tail):
            others = self.twins[self.futures[index]]
            others = [other for other in others if other not in tail and other not in self.edits.replacements]
            if not others or index in self.shared or self.limits.is_frozen(self.stream[index]):
                return None
            twins[index] = min(others, key=lambda other: (self.cost(index, other, False), other not in self.shared))
        return twins

    def _gain(self, piece: range, tail: range, twins: dict[int, int]) -> float:
        gain = sum(map(self._size, twins)) - self._cost_of_entering(piece, tail.start, twins[tail.start])
        for index, twin in twins.items():
            for jump in self.jumps_to[index]:
                if jump not in tail:
                    gain -= self.cost(jump, twin, not is_goto(self.stream[jump])) - self._size(jump)
        return gain

    def _size(self, index: int) -> float:
        item = self.instructions[index]
        if item.jump_target in self.flow.places:
            return self.cost(index, self.flow.instruction_at(self.flow.places[item.jump_target]), not is_goto(item))
        return least_size(item)

    def _cost_of_entering(self, piece: range, start: int, twin: int) -> float:
        """A whole piece needs no jump in its place, and a branch around the tail becomes a branch to its twin."""
        if start == self.flow.instruction_at(piece.start):
            return 0
        if piece.stop < len(self.stream) and start - 1 in self.jumps_to[self.flow.instruction_at(piece.stop)]:
            return self.cost(start - 1, twin, True) - SHORT_JUMP
        return self.cost(start, twin, False)

    def _merge(self, tail: range, twins: dict[int, int]) -> None:
        start = tail.start
        while start and isinstance(self.stream[start - 1], Label):
            start -= 1
        for index in range(start, tail.stop):
            if isinstance(label := self.stream[index], Label):
                twin = twins[self.flow.instruction_at(index)]
                self.edits.place(label, twin)
                self.shared.add(twin)
        self.shared.add(twins[tail.start])
        entry = self.edits.place(Label(), twins[tail.start])
        self.edits.replace(range(start, tail.stop), like(self.instructions[tail.start], "jmp", entry))
