"""Which places in a stream do the same thing from there on."""

from collections import Counter
from collections.abc import Hashable

from asmgen.flow import falls_through
from asmgen.items import Code, Instruction
from asmgen.operands import Label
from asmgen.shrink.editing import instructions_in, is_goto
from asmgen.shrink.limits import Limits


class Flow:
    """Where control arrives in a stream, once labels and unconditional jumps are passed."""

    def __init__(self, stream: list[Code]) -> None:
        self.stream = stream
        self.places = {item: index for index, item in enumerate(stream) if isinstance(item, Label)}

    def instruction_at(self, index: int) -> int:
        while isinstance(self.stream[index], Label):
            index += 1
        return index

    def arrival(self, index: int) -> int:
        passed = set()
        while (index := self.instruction_at(index)) not in passed:
            passed.add(index)
            item = self.stream[index]
            if isinstance(item, Instruction) and item.mnemonic == "jmp" and item.target in self.places:
                index = self.places[item.target]
        return index

    def destination(self, transfer: Instruction) -> int | None:
        return self.arrival(self.places[transfer.target]) if transfer.target in self.places else None


def futures(flow: Flow, limits: Limits) -> dict[int, int]:
    """For each instruction, the first one that runs the same instructions along every path, loops included.

    Start with like instructions together, and part those whose successors differ until none do.
    """
    kinds: dict[int, Hashable] = {}
    following: dict[int, list[int]] = {}
    for index, item in instructions_in(flow.stream):
        if flow.arrival(index) != index:
            continue
        following[index] = [flow.arrival(index + 1)] if falls_through(item) else []
        destination = flow.destination(item)
        if is_goto(item) or (item.mnemonic == "call" and limits.is_frozen(item)):  # a return address is an identity
            kinds[index] = index
        elif item.jump_target and destination is not None:
            kinds[index] = item.mnemonic
            following[index].append(destination)
        else:
            kinds[index] = item.mnemonic, item.operands if destination is None else destination

    classes: dict[int, int] = {}
    count = 0
    while True:
        firsts: dict[Hashable, int] = {}
        classes |= {index: firsts.setdefault(kind, index) for index, kind in kinds.items()}
        if len(firsts) == count:
            return {index: classes[flow.arrival(index)] for index, _ in instructions_in(flow.stream)}
        sizes = Counter(classes[index] for index in kinds)
        shared = [index for index in kinds if sizes[classes[index]] > 1]
        kinds = {index: (classes[index], *map(classes.get, following[index])) for index in shared}
        count = sum(size > 1 for size in sizes.values())
