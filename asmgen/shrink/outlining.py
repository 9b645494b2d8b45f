"""Turn a sequence that is repeated into a routine."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

from asmgen.flow import falls_through, never_returns, pushed
from asmgen.items import Code, Instruction
from asmgen.layout import DIRECT_CALL
from asmgen.operands import Label
from asmgen.shrink.editing import Edits, instructions_in, like, names_stack_pointer
from asmgen.shrink.limits import Limits

Size = Callable[[Instruction], float]

RETURN = 1
FINAL_JUMP = 3  # often short or a fall-through, once routines are ordered


class Outlined(Label):
    """A routine that no one wrote, named after the first of those it was taken from."""


def outline(stream: list[Code], limits: Limits, size: Size) -> list[Code]:
    """The most saving sequence first. What a sequence saves only falls as others take its places."""
    instructions = {index: item for index, item in instructions_in(stream) if _may_move(item, limits)}
    edits, routines = Edits(stream), list[Code]()

    def free(length: int, starts: list[int]) -> list[range]:
        spans: list[range] = []
        for span in (range(start, start + length) for start in starts):
            if edits.replacements.keys().isdisjoint(span) and not (spans and span.start in spans[-1]):
                spans.append(span)
        return spans

    def gain(spans: list[range]) -> float:
        if not spans:
            return 0
        body = [instructions[index] for index in spans[0]]
        total = sum(map(size, body))
        ending = FINAL_JUMP - size(body[-1]) if body[-1].mnemonic == "call" else RETURN
        return len(spans) * (total - DIRECT_CALL) - total - ending

    repeats = [repeat for repeat in _repeats(instructions) if _is_balanced(instructions, *repeat)]
    queue = [(-gain(free(*repeat)), repeat) for repeat in repeats]
    heapq.heapify(queue)
    while queue and queue[0][0] < 0:
        hoped, repeat = heapq.heappop(queue)
        spans = free(*repeat)
        if gain(spans) < -hoped:
            heapq.heappush(queue, (-gain(spans), repeat))
            continue
        body = [instructions[index] for index in spans[0]]
        routine = Outlined(f"{str(body[0].owner).removesuffix('.shared')}.shared")
        body.append(like(body[-1], "ret"))
        routines += [routine, *(replace(item, owner=routine, depth=0) for item in body)]
        for span in spans:
            edits.replace(span, like(instructions[span.start], "call", routine, callee=routine))
    return edits.apply() + routines


def _may_move(item: Instruction, limits: Limits) -> bool:
    """It will run under one more return address, which only a jump to a failure may leave behind."""
    if limits.is_frozen(item) or names_stack_pointer(item) or not falls_through(item):
        return False
    return not item.jump_target or never_returns(item.callee)


def _repeats(instructions: dict[int, Instruction]) -> Iterator[tuple[int, list[int]]]:
    """Each sequence that occurs twice or more, as its length and where it starts."""
    numbers: dict[Hashable, int] = {}
    text = {
        index: numbers.setdefault((item.mnemonic, item.operands), len(numbers)) for index, item in instructions.items()
    }
    pending = [(0, list(text))]
    while pending:
        length, starts = pending.pop()
        longer: dict[int, list[int]] = defaultdict(list)
        for start in starts:
            if start + length in text:
                longer[text[start + length]].append(start)
        found = [(length + 1, group) for group in longer.values() if len(group) > 1]
        pending += found
        yield from found


def _is_balanced(instructions: dict[int, Instruction], length: int, starts: list[int]) -> bool:
    depth = 0
    for index in range(starts[0], starts[0] + length):
        if (depth := depth + pushed(instructions[index])) < 0:
            return False
    return depth == 0
