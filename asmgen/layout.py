"""Where each item of a stream of code falls, with each jump as short as it can be."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from asmgen.encoder import size_of
from asmgen.items import Code, Instruction
from asmgen.operands import Label

SHORT_JUMP, FAR_JUMP, FAR_BRANCH, DIRECT_CALL = 2, 5, 6, 5


def in_reach(distance: int) -> bool:
    """Of a short jump, measured from its end."""
    return -128 <= distance < 128


def far_size(jump: Instruction) -> int:
    return FAR_JUMP if jump.mnemonic == "jmp" else FAR_BRANCH


def least_size(item: Code) -> int:
    if isinstance(item, Label):
        return 0
    if item.target:
        return SHORT_JUMP if item.jump_target else DIRECT_CALL
    return size_of(item)


def least_total(items: Iterable[Code]) -> int:
    return sum(map(least_size, items))


def offsets(stream: Sequence[Code]) -> list[int]:
    """Where each item starts, and last where the stream ends. A label that is not in the stream is far away."""
    places = {item: index for index, item in enumerate(stream) if isinstance(item, Label)}
    sizes = [least_size(item) for item in stream]
    short = {
        index: (item, places.get(item.jump_target))
        for index, item in enumerate(stream)
        if isinstance(item, Instruction) and item.jump_target
    }
    while True:  # jumps start short and only grow, so this ends
        starts = [0, *accumulate(sizes)]
        too_far = [
            index
            for index, (_, place) in short.items()
            if place is None or not in_reach(starts[place] - starts[index + 1])
        ]
        if not too_far:
            return starts
        for index in too_far:
            sizes[index] = far_size(short.pop(index)[0])
