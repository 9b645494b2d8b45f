"""What the passes must leave as it is."""

from collections.abc import Iterator

from asmgen.flow import never_returns
from asmgen.items import Call, Code, Instruction, Item
from asmgen.operands import Label, label_in
from asmgen.program import Program
from asmgen.routine import Routine, Word


class Limits:
    """
    roots     labels that are reached other than by a direct call or jump, so their callers are unknown
    fixed     routines whose instructions stay as written and in one piece
    hot       routines that are called directly
    exposed   routines whose return address, or the stack under it, is read: calls to them stay as written
    """

    def __init__(self, program: Program) -> None:
        self.roots: set[Label] = {program.bound(program.entry)}
        self.fixed: set[Label | None] = set(self.roots)
        for parts in program.data.values():
            words = (part.value.label for part in parts if isinstance(part, Word))
            self.roots |= {program.bound(label) for label in words if label}
        for items in program.bodies.values():
            self.roots |= {program.bound(label) for label in _escaping(items)}
        for routine, items in program.bodies.items():
            if routine.contract.fast or routine.contract.moves_stack or _is_unusual(items, self.roots):
                self.fixed.add(routine)
        self.hot: set[Label | None] = {routine for routine in program.bodies if routine.contract.fast}
        self.exposed = _exposed(program)

    def is_frozen(self, item: Code) -> bool:
        """Whether an instruction must stay, once, where it was written."""
        return isinstance(item, Instruction) and (
            item.owner in self.fixed or (item.mnemonic == "call" and item.callee in self.exposed)
        )

    def may_redirect(self, jump: Instruction) -> bool:
        """Whether a jump may take another way to the same code. The way to a failure is never hot."""
        return jump.owner not in self.fixed or never_returns(jump.callee)


def _escaping(items: list[Item]) -> Iterator[Label]:
    for item in items:
        if isinstance(item, Call):
            yield from (label for _, source in item.arguments if (label := label_in(source)))
        elif isinstance(item, Instruction) and not _is_inner_jump(item, items):
            yield from item.labels


def _is_inner_jump(instruction: Instruction, items: list[Item]) -> bool:
    return instruction.jump_target is not None and any(item is instruction.jump_target for item in items)


def _is_unusual(items: list[Item], roots: set[Label]) -> bool:
    """Whether control enters or leaves under no contract, or string instructions run backwards."""
    return any(isinstance(item, Label) and item in roots for item in items) or any(
        item.mnemonic == "std" or (item.transfers and not _is_inner_jump(item, items))
        for item in items
        if isinstance(item, Instruction)
    )


def _exposed(program: Program) -> set[Label | None]:
    """A tail jump hands on the return address. One that never comes back is made at any depth, so hands on none."""
    callees = [site.callee for sites in program.sites.values() for site in sites]
    exposed: set[Label | None] = {routine for routine in (*program.bodies, *callees) if routine.contract.moves_stack}

    def hands_on(routine: Routine) -> bool:
        return any(
            site.call.tail and site.callee in exposed and (never_returns(routine) or not never_returns(site.callee))
            for site in program.sites[routine]
        )

    while more := [routine for routine in program.bodies if routine not in exposed and hands_on(routine)]:
        exposed.update(more)
    return exposed
