"""The control flow of one body, and the tidying that structured blocks leave to do."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

from asmgen.items import CONDITIONAL_JUMPS, Call, Instruction, Item, negated
from asmgen.operands import Label, rsp
from asmgen.routine import Routine

AnyItem = TypeVar("AnyItem", bound=Item)


def never_returns(label: Label | None) -> bool:
    return isinstance(label, Routine) and label.contract.never_returns


def falls_through(item: Item) -> bool:
    if isinstance(item, Label):
        return True
    if isinstance(item, Call):
        return not item.tail and not never_returns(item.callee)
    if item.mnemonic == "call":
        return not never_returns(item.callee)
    return item.mnemonic not in ("jmp", "ret", "ud2")


def labels_used(item: Item) -> tuple[Label, ...]:
    return () if isinstance(item, Label) else item.labels


def pushed(item: Item) -> int:
    """How many bytes an item adds to the stack."""
    if not isinstance(item, Instruction):
        return 0
    if item.mnemonic in ("add", "sub") and item.operands[0] == rsp and isinstance(item.operands[1], int):
        return item.operands[1] * (1 if item.mnemonic == "sub" else -1)
    return {"push": 8, "pop": -8}.get(item.mnemonic, 0)


def successors(items: Sequence[Item]) -> list[list[int]]:
    """For each item, where control may go next within the body. Running off the end is `len(items)`."""
    places = {item: index for index, item in enumerate(items) if isinstance(item, Label)}
    return [
        [index + 1] * falls_through(item) + [places[label] for label in labels_used(item) if label in places]
        for index, item in enumerate(items)
    ]


def reachable(items: Sequence[Item], roots: Collection[Label] = ()) -> set[int]:
    """From `roots`, or else from the start."""
    following = [*successors(items), []]
    seen: set[int] = set()
    pending = [index for index, item in enumerate(items) if isinstance(item, Label) and item in roots] or [0]
    while pending:
        if (index := pending.pop()) not in seen:
            seen.add(index)
            pending += following[index]
    return seen


def tidy(items: list[AnyItem], roots: Collection[Label] = ()) -> list[AnyItem]:
    """Drop dead code and unused labels, and turn a branch around a jump into one branch."""
    while True:
        live = reachable(items, roots)
        kept = [item for index, item in enumerate(items) if index in live]
        used = {label for item in kept for label in labels_used(item)}.union(roots)
        kept = _join_jumps([item for item in kept if type(item) is not Label or item in used])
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
