"""What the builder refuses, each with the line at fault."""

from collections.abc import Callable, Sequence

from asmgen.errors import BuildError
from asmgen.flow import never_returns, pushed, successors
from asmgen.items import LOAD, Call, Instruction, Item
from asmgen.liveness import EVERY_REGISTER, FLAGS, mask, names, reads_and_writes
from asmgen.operands import Address, Label, Operand, Reg
from asmgen.program import Program
from asmgen.routine import Routine


def check(program: Program) -> None:
    faults = []
    for routine, items in program.bodies.items():
        try:
            _check_clobbers(program, routine)
            _check_tail_jumps(program, routine)
            _check_reads(program, routine, items)
            _check_flags(routine, items)
            _check_collections(program, routine, items)
            if not routine.contract.moves_stack:
                _check_stack(items)
        except BuildError as fault:
            faults.append(fault)
    for further in faults[1:]:
        faults[0].add_note(str(further))
    if faults:
        raise faults[0]


def _forward(items: Sequence[Item], start: int, step: Callable[[Item, int], int]) -> list[int]:
    """The union, before each item, of the sets that `step` carries along every path to it."""
    following = successors(items)
    sets = [start] + [0] * len(items)
    pending = list(reversed(range(len(items))))
    while pending:
        index = pending.pop()
        carried = step(items[index], sets[index])
        for successor in following[index]:
            if carried & ~sets[successor]:
                sets[successor] |= carried
                pending.append(successor)
    return sets


def _check_clobbers(program: Program, routine: Routine) -> None:
    contract = routine.contract
    if contract.collects and contract.preserves:
        raise BuildError(f"{routine} collects, so it cannot keep registers that may hold junk", routine.origin)
    if contract.clobbers is not None and not contract.moves_stack:
        allowed = mask((*contract.clobbers, *contract.returns, *contract.preserves))
        if extra := program.changes[routine] & ~allowed:
            raise BuildError(f"{routine} changes {names(extra)}, which it does not declare", routine.origin)


def _check_tail_jumps(program: Program, routine: Routine) -> None:
    """Nothing is saved around one, so a result that the callee does not give must survive it."""
    for site in program.sites[routine]:
        if site.call.tail and not never_returns(site.callee):
            carried = mask(routine.contract.returns) & ~mask(site.callee.contract.returns)
            if lost := carried & program.clobbers(site.callee):
                raise BuildError(f"{routine} returns {names(lost)}, which {site.callee} may change", site.call.origin)


def _check_reads(program: Program, routine: Routine, items: Sequence[Item]) -> None:
    contract = routine.contract
    given = mask((*routine.parameters, *contract.context)) | program.pinned
    unset = _forward(items, EVERY_REGISTER & ~given, lambda item, held: held & ~reads_and_writes(item, contract)[1])
    for item, missing in zip(items, unset, strict=False):
        if not isinstance(item, Label) and (read := reads_and_writes(item, contract)[0] & missing):
            raise BuildError(f"{routine} reads {names(read)}, which may be unset", item.origin)


def _check_flags(routine: Routine, items: Sequence[Item]) -> None:
    """Flags cross a call only as its declared answer."""

    def step(item: Item, unset: int) -> int:
        if isinstance(item, Call):
            return 0 if isinstance(item.callee, Routine) and item.callee.contract.flag else FLAGS
        return unset & ~reads_and_writes(item, routine.contract)[1]

    for item, unset in zip(items, _forward(items, FLAGS, step), strict=False):
        if isinstance(item, Call):
            faulty = item.tail and routine.contract.flag and not never_returns(item.callee) and step(item, unset)
        else:
            faulty = reads_and_writes(item, routine.contract)[0] & unset
        if faulty and not isinstance(item, Label):
            raise BuildError(f"{routine} relies on flags that may be unset: is a `flag=` missing?", item.origin)


def _check_collections(program: Program, routine: Routine, items: Sequence[Item]) -> None:
    """A call saves live registers on the stack, where a collector updates references but not addresses inside."""

    def points_inside(source: Operand, inside: int) -> bool:
        if isinstance(source, Address):
            return bool(source.base) and not source.whole
        return isinstance(source, Reg) and bool(mask([source]) & inside)

    def step(item: Item, inside: int) -> int:
        reads, writes = reads_and_writes(item, routine.contract)
        if isinstance(item, Instruction) and item.mnemonic in ("lea", "mov", LOAD):
            target, source = item.operands
            if isinstance(target, Reg) and target.size == 8 and points_inside(source, inside):
                return inside | writes
            return inside & ~writes
        return inside & ~(writes if isinstance(item, Call) else writes & ~reads)

    after = program.live_after[routine]
    for item, inside, live in zip(items, _forward(items, 0, step), after, strict=False):
        if isinstance(item, Call) and isinstance(item.callee, Routine) and item.callee.contract.collects:
            if never_returns(item.callee):
                continue
            if not routine.contract.collects:
                raise BuildError(f"{routine} calls {item.callee}, which collects, but does not say so", item.origin)
            if lost := inside & live & ~program.pinned & ~mask(wanted for wanted, _ in item.results):
                raise BuildError(f"{names(lost)} points inside an object that {item.callee} may move", item.origin)


def _check_stack(items: Sequence[Item]) -> None:
    following = successors(items)
    depths, pending = {0: 0}, [0]
    origin = None
    while pending:
        index = pending.pop()
        item = items[index]
        depth = depths[index] + pushed(item)
        if not isinstance(item, Label):
            origin = item.origin
        if isinstance(item, Call):
            leaves = item.tail and isinstance(item.callee, Routine) and not item.callee.contract.never_returns
        else:
            leaves = isinstance(item, Instruction) and item.mnemonic == "ret"
        if depth < 0 or (leaves and depth):
            raise BuildError(f"the stack is off by {depth} bytes", origin)
        for successor in following[index]:
            if successor not in depths:
                depths[successor] = depth
                pending.append(successor)
            elif depths[successor] != depth:
                raise BuildError("two paths meet with different stack depths", origin)
