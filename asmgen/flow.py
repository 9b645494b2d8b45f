"""The control flow of one body, and the tidying that structured blocks leave to do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from asmgen.items import CONDITIONAL_JUMPS, Call, Instruction, Item, negated
from asmgen.operands import Label, label_in
from asmgen.routine import Routine

AnyItem = TypeVar("AnyItem", bound=Item)


def falls_through(item: Item) -> bool:
    if isinstance(item, Call):
        return not item.tail and not (isinstance(item.callee, Routine) and item.callee.contract.never_returns)
    return isinstance(item, Label) or item.falls_through


def labels_used(item: Item) -> list[Label]:
    if isinstance(item, Label):
        return []
    if isinstance(item, Call):
        operands = [item.via or item.callee, *(source for _, source in item.arguments)]
    else:
        operands = list(item.operands)
    return [label for operand in operands if (label := label_in(operand))]


def successors(items: Sequence[Item]) -> list[list[int]]:
    """For each item, where control may go next within the body. Running off the end is `len(items)`."""
    places = {item: index for index, item in enumerate(items) if isinstance(item, Label)}
    return [
        [index + 1] * falls_through(item) + [places[label] for label in labels_used(item) if label in places]
        for index, item in enumerate(items)
    ]


def reachable(items: Sequence[Item]) -> set[int]:
    following = [*successors(items), []]
    seen, pending = set(), [0]
    while pending:
        if (index := pending.pop()) not in seen:
            seen.add(index)
            pending += following[index]
    return seen


def tidy(items: list[AnyItem]) -> list[AnyItem]:
    """Drop dead code and unused labels, and turn a branch around a jump into one branch."""
    while True:
        live = reachable(items)
        kept = [item for index, item in enumerate(items) if index in live]
        used = {label for item in kept for label in labels_used(item)}
        kept = _join_jumps([item for item in kept if not isinstance(item, Label) or item in used])
        if len(kept) == len(items):
            return kept
        items = kept


def _labels_at(items: Sequence[Item], index: int) -> list[Item]:
    end = index
    while end < len(items) and isinstance(items[end], Label):
        end += 1
    return list(items[index:end])


def _join_jumps(items: list[AnyItem]) -> list[AnyItem]:
    joined: list[AnyItem] = []
    for index, item in enumerate(items):
        if isinstance(item, Instruction) and item.mnemonic == "jmp" and item.target:
            following = _labels_at(items, index + 1)
            if item.target in following:
                continue
            branch = joined[-1] if joined else None
            if isinstance(branch, Instruction) and branch.mnemonic in CONDITIONAL_JUMPS and branch.target in following:
                joined[-1] = replace(item, mnemonic="j" + negated(branch.mnemonic[1:]))
                continue
        joined.append(item)
    return joined
