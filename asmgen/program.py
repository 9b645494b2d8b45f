"""Everything that an entry point reaches, and what each routine in it may change."""

from collections.abc import Mapping
from dataclasses import replace

from asmgen.builder import Asm
from asmgen.errors import BuildError
from asmgen.flow import labels_used, reachable, tidy
from asmgen.items import Call, Item
from asmgen.liveness import EVERY_REGISTER, mask, reads_and_writes
from asmgen.operands import Label, Reg, rsp
from asmgen.routine import Data, Routine, Word


class Program:
    """`pinned` registers belong to the whole program: never saved, always set. `bindings` replace routines."""

    def __init__(self, entry: Routine, pinned: tuple[Reg, ...] = (), bindings: Mapping[Label, Label] = {}) -> None:
        self.entry = entry
        self.pinned = mask((rsp, *pinned))
        self.bindings = bindings
        self.bodies: dict[Routine, list[Item]] = {}
        self.data: dict[Data, list[bytes | Word]] = {}
        self._gather()
        # What each routine changes before it restores anything, and what it does restore.
        self.changes = dict.fromkeys(self.bodies, 0)
        self.restores = {routine: mask(routine.contract.preserves) for routine in self.bodies}
        self.infer_changes()

    def bound(self, label: Label) -> Label:
        return self.bindings.get(label, label)

    def _gather(self) -> None:
        pending: list[Label] = [self.entry]
        while pending:
            unit = self.bound(pending.pop())
            if isinstance(unit, Routine) and unit not in self.bodies:
                self.bodies[unit] = [self._bind(item) for item in build_body(unit)]
                pending += [label for item in self.bodies[unit] for label in labels_used(item)]
            elif isinstance(unit, Data) and unit not in self.data:
                self.data[unit] = parts = list(unit.parts())
                pending += [part.value.label for part in parts if isinstance(part, Word) and part.value.label]

    def _bind(self, item: Item) -> Item:
        if not isinstance(item, Call) or item.via or item.callee not in self.bindings:
            return item
        declared, actual = item.callee, self.bindings[item.callee]
        assert isinstance(declared, Routine) and isinstance(actual, Routine)
        if (declared.parameters, declared.contract.returns) != (actual.parameters, actual.contract.returns):
            raise BuildError(f"{actual} does not have the signature of {declared}", actual.origin)
        return replace(item, callee=actual)

    def clobbers(self, call: Call) -> int:
        """What a call may change, moving the arguments included."""
        callee = call.callee
        assert isinstance(callee, Routine)
        contract = callee.contract
        if contract.never_returns:
            return 0
        changed = mask(target for target, source in call.arguments if target != source)
        if contract.collects or (contract.abstract and contract.clobbers is None):
            changed = EVERY_REGISTER
        elif contract.clobbers is not None:
            changed |= mask(contract.clobbers) | mask(contract.returns)
        else:
            changed |= self.changes[callee] & ~self.restores[callee]
        return changed & ~self.pinned

    def infer_changes(self) -> None:
        """Routines recurse, so grow the sets until they settle."""
        own, calls = {}, {}
        for routine, items in self.bodies.items():
            own[routine] = 0
            for item in items:
                own[routine] |= reads_and_writes(item, routine.contract)[1] & EVERY_REGISTER & ~self.pinned
            calls[routine] = [item for item in items if isinstance(item, Call)]
        self.changes = own
        settled = False
        while not settled:
            settled = True
            for routine in self.bodies:
                for call in calls[routine]:
                    if new := self.clobbers(call) & ~self.changes[routine]:
                        self.changes[routine] |= new
                        settled = False


def build_body(routine: Routine) -> list[Item]:
    if routine.contract.abstract:
        raise BuildError(f"{routine} is abstract, and nothing is bound to it", routine.origin)
    a = Asm()
    routine.body(a)
    if len(a.items) in reachable([*a.items, Label("end"), *a.cold_items]):
        raise BuildError(f"{routine} runs off its end", routine.origin)
    return tidy(a.items + a.cold_items)
