"""Everything that an entry point reaches, and what each routine in it may change."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Self

from asmgen.builder import Asm
from asmgen.errors import BuildError
from asmgen.flow import labels_used, reachable, tidy
from asmgen.items import Call, Item
from asmgen.liveness import EVERY_REGISTER, live_sets, mask, reads_and_writes
from asmgen.operands import Label, Reg, rsp
from asmgen.routine import Data, Routine, Word


class Site(NamedTuple):
    """A call, as the choice of what to save sees it."""

    call: Call
    callee: Routine
    loaded: int  # the registers that arguments are moved into
    kept: int  # those that must hold the same after it

    @classmethod
    def of(cls, call: Call, live_after: int) -> Self:
        assert isinstance(call.callee, Routine)
        loaded = mask(target for target, source in call.arguments if target != source)
        return cls(call, call.callee, loaded, live_after & EVERY_REGISTER & ~mask(wanted for wanted, _ in call.results))


class Program:
    """`pinned` registers belong to the whole program: never saved, always set. `bindings` replace routines."""

    def __init__(self, entry: Routine, pinned: tuple[Reg, ...] = (), bindings: Mapping[Label, Label] = {}) -> None:
        self.entry = entry
        self.pinned = mask((rsp, *pinned))
        self.bindings = bindings
        self.bodies: dict[Routine, list[Item]] = {}
        self.data: dict[Data, list[bytes | Word]] = {}
        self._gather()
        self.live_after: dict[Routine, list[int]] = {}
        self.writes: dict[Routine, int] = {}
        self.sites: dict[Routine, list[Site]] = {}
        for routine in self.bodies:
            self._survey(routine)
        # What each routine and its callees change before it restores anything, and what it does restore.
        self.changes: dict[Routine, int] = {}
        self.restores = {each: mask(each.contract.preserves) & ~mask(each.contract.returns) for each in self.bodies}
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

    def _survey(self, routine: Routine) -> None:
        items = self.bodies[routine]
        self.live_after[routine] = live_sets(items, routine.contract)[1]
        self.writes[routine], self.sites[routine] = 0, []
        for item, live in zip(items, self.live_after[routine], strict=True):
            writes = reads_and_writes(item, routine.contract)[1]
            self.writes[routine] |= writes & EVERY_REGISTER & ~self.pinned
            if isinstance(item, Call):
                self.sites[routine].append(Site.of(item, live))

    def callees_first(self) -> list[Routine]:
        order: list[Routine] = []
        seen: set[Routine] = set()

        def visit(routine: Routine) -> None:
            if routine in self.bodies and routine not in seen:
                seen.add(routine)
                for site in self.sites[routine]:
                    visit(site.callee)
                order.append(routine)

        for routine in self.bodies:
            visit(routine)
        return order

    def clobbers(self, callee: Routine) -> int:
        """What a caller must expect `callee` to change."""
        contract = callee.contract
        if contract.collects or (contract.abstract and contract.clobbers is None):
            return EVERY_REGISTER & ~self.pinned
        if contract.clobbers is not None:
            return mask((*contract.clobbers, *contract.returns)) & ~self.pinned
        return self.changes[callee] & ~self.restores[callee]

    def disturbs(self, site: Site) -> int:
        """What a call may change, moving the arguments included."""
        return 0 if site.callee.contract.never_returns else site.loaded & ~self.pinned | self.clobbers(site.callee)

    def infer_changes(self) -> None:
        """Routines recurse, so grow the sets until they settle. What is saved around a call does not count."""
        self.changes = dict(self.writes)
        settled = False
        while not settled:
            settled = True
            for routine, sites in reversed(self.sites.items()):
                for site in sites:
                    if new := self.disturbs(site) & ~site.kept & ~self.changes[routine]:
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
