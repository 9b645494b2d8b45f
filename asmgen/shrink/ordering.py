"""Order the pieces of code so that jumps are short, or fall through.

A jump can be short if its target is near, or if another jump to that target is (see `hops`). So a target and the
jumps to it are all alike here: *ports* of one net. Two neighbouring ports of a net save a far jump if in reach.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, chain

from asmgen.flow import tidy
from asmgen.items import Code, Instruction
from asmgen.layout import FAR_BRANCH, FAR_JUMP, SHORT_JUMP, least_size
from asmgen.shrink.editing import instructions_in, is_goto, pieces
from asmgen.shrink.equivalence import Flow
from asmgen.shrink.limits import Limits

REACH = 120  # less than a short jump's, since some jumps on the way will be far
Net = int  # the index of the instruction that its jumps arrive at


@dataclass(frozen=True, eq=False)
class _Block:
    span: range
    size: int
    from_start: dict[Net, int]  # the distance to each net's first port
    from_end: dict[Net, int]
    entry: Net
    exit: Net | None  # where its last instruction goes, if that can fall through


def order(stream: list[Code], limits: Limits) -> list[Code]:
    flow = Flow(stream)
    worth: dict[Net, int] = {}
    for _, item in instructions_in(stream):
        if item.jump_target and (net := flow.destination(item)) is not None:
            worth[net] = max(worth.get(net, 0), (FAR_JUMP if is_goto(item) else FAR_BRANCH) - SHORT_JUMP)
    blocks = _Joiner(worth).join(_blocks(flow, limits, worth))
    return tidy([stream[index] for block in blocks for index in block.span], limits.roots)


def _spans(flow: Flow, limits: Limits) -> list[range]:
    """The pieces, with those of a fixed routine together."""
    spans: list[range] = []
    previous = None
    for piece in pieces(flow.stream):
        first, last = flow.stream[flow.instruction_at(piece.start)], flow.stream[piece[-1]]
        assert isinstance(first, Instruction) and isinstance(last, Instruction)
        spans.append(range(spans.pop().start, piece.stop) if first.owner is previous else piece)
        previous = last.owner if last.owner in limits.fixed else None
    return spans


def _blocks(flow: Flow, limits: Limits, nets: dict[Net, int]) -> list[_Block]:
    blocks = []
    for span in _spans(flow, limits):
        starts = [0, *accumulate(least_size(flow.stream[index]) for index in span)]
        ports: list[tuple[Net, int]] = []
        for index, start in zip(span, starts, strict=False):
            item = flow.stream[index]
            if index in nets:
                ports.append((index, start))
            if isinstance(item, Instruction) and item.jump_target and (net := flow.destination(item)) is not None:
                ports.append((net, start))
        size, last = starts[-1], flow.stream[span[-1]]
        from_start = {net: start for net, start in reversed(ports) if start < REACH}
        from_end = {net: size - start for net, start in ports if size - start < REACH}
        falls_to = flow.destination(last) if isinstance(last, Instruction) and is_goto(last) else None
        blocks.append(_Block(span, size, from_start, from_end, flow.instruction_at(span.start), falls_to))
    return blocks


def _ports(blocks: Iterable[_Block], backwards: bool) -> dict[Net, int]:
    """How far into `blocks` each net in reach is first met."""
    ports: dict[Net, int] = {}
    passed = 0
    for block in blocks:
        for net, distance in (block.from_end if backwards else block.from_start).items():
            if net not in ports:
                ports[net] = passed + distance
        if (passed := passed + block.size) >= REACH:
            break
    return ports


class _Chain:
    def __init__(self, blocks: list[_Block]) -> None:
        self.blocks = blocks
        self.size = sum(block.size for block in blocks)
        self.head = _ports(blocks, backwards=False)
        self.tail = _ports(reversed(blocks), backwards=True)


class _Joiner:
    """Join chains end to start, always the two that save most for the reach that they use up."""

    def __init__(self, worth: dict[Net, int]) -> None:
        self.worth = worth
        self.chains: dict[int, _Chain] = {}
        self.on_net: dict[Net, set[int]] = defaultdict(set)
        self.queue: list[tuple[float, int, int]] = []
        self.count = 0

    def join(self, blocks: list[_Block]) -> list[_Block]:
        for block in blocks:
            self._add(_Chain([block]))
        while self.queue:
            _, first, second = heapq.heappop(self.queue)
            if first in self.chains and second in self.chains:
                self._add(_Chain(self.chains.pop(first).blocks + self.chains.pop(second).blocks))
        chains = sorted(self.chains.values(), key=lambda chain: chain.blocks[0].span.start)
        return [block for chain in chains for block in chain.blocks]

    def _add(self, added: _Chain) -> None:
        number = self.count = self.count + 1
        nets = {*added.head, *added.tail}
        neighbours = set(chain.from_iterable(self.on_net[net] for net in nets)) & self.chains.keys()
        self.chains[number] = added
        for net in nets:
            self.on_net[net].add(number)
        for other in neighbours:
            for first, second in (number, other), (other, number):
                if (appeal := self._appeal(self.chains[first], self.chains[second])) > 0:
                    heapq.heappush(self.queue, (-appeal, first, second))

    def _appeal(self, first: _Chain, second: _Chain) -> float:
        gain = SHORT_JUMP * (first.blocks[-1].exit == second.blocks[0].entry)
        for net, distance in first.tail.items():
            if distance + second.head.get(net, REACH) < REACH:
                gain += self.worth[net]
        return gain / (min(first.size, REACH) + min(second.size, REACH))
