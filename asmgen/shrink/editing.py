"""Small tools for rewriting code."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from asmgen.flow import falls_through
from asmgen.items import Code, Instruction, negated
from asmgen.operands import Label, Operand, registers_in, rsp

Step = tuple[Any, ...]  # a mnemonic and its operands, which patterns match plainly
Steps = tuple[Step, ...]


def step_of(instruction: Instruction) -> Step:
    return instruction.mnemonic, *instruction.operands


def like(model: Instruction, mnemonic: str, *operands: Operand, callee: Label | None = None) -> Instruction:
    """A new instruction that the listing shows on the line of `model`."""
    return Instruction(mnemonic, operands, model.origin, model.depth, callee, model.owner)


def retarget(jump: Instruction, target: Label) -> Instruction:
    return replace(jump, operands=(target,))


def split_branch(branch: Instruction) -> tuple[Instruction, Instruction, Label]:
    """The opposite branch, around a `jmp`."""
    end = Label()
    return like(branch, "j" + negated(branch.mnemonic[1:]), end), replace(branch, mnemonic="jmp"), end


def names_stack_pointer(instruction: Instruction) -> bool:
    return any(register.number == rsp.number for operand in instruction.operands for register in registers_in(operand))


def is_goto(item: Code) -> bool:
    return isinstance(item, Instruction) and item.mnemonic == "jmp" and item.target is not None


def instructions_in(items: Sequence[Code]) -> Iterator[tuple[int, Instruction]]:
    return ((index, item) for index, item in enumerate(items) if isinstance(item, Instruction))


def pieces(stream: Sequence[Code]) -> Iterator[range]:
    """The stretches that control neither falls into nor out of."""
    start = 0
    for index, item in enumerate(stream, 1):
        if not falls_through(item):
            yield range(start, index)
            start = index


class Edits:
    """Changes to a stream, named by the indices that it has before any of them is made."""

    def __init__(self, stream: Sequence[Code]) -> None:
        self.stream = stream
        self.replacements: dict[int, Sequence[Code]] = {}
        self._labels: dict[int, list[Label]] = defaultdict(list)

    def replace(self, span: range, *items: Code) -> None:
        self.replacements |= dict.fromkeys(span, ())
        self.replacements[span[0]] = items

    def place(self, label: Label, index: int) -> Label:
        self._labels[index].append(label)
        return label

    def apply(self) -> list[Code]:
        edited: list[Code] = []
        for index, item in enumerate(self.stream):
            edited += self._labels.get(index, ())
            edited += self.replacements.get(index, (item,))
        return edited
