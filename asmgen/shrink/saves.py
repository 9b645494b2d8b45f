"""Let a routine save a register once, where its callers would each have saved it."""

from collections import defaultdict

from asmgen.flow import never_returns
from asmgen.items import Instruction
from asmgen.liveness import mask, members
from asmgen.operands import Reg
from asmgen.program import Program, Site
from asmgen.routine import Routine
from asmgen.shrink.limits import Limits

Callers = dict[Routine, list[tuple[Routine, Site]]]

# What an epilogue adds to each way out: `ret` becomes a jump to it, and a tail jump becomes a call too.
RETURN_COST, TAIL_CALL_COST = 1, 3


def choose_restores(program: Program, limits: Limits) -> None:
    """Callees first, since what they restore decides what their callers change."""
    callers: Callers = defaultdict(list)
    for caller, sites in program.sites.items():
        for site in sites:
            callers[site.callee].append((caller, site))
    for routine in program.callees_first():
        if not _may_restore(program, limits, routine) or any(site.call.via for _, site in callers[routine]):
            continue
        gains = {
            register: (_saves_spared(program, callers, routine, mask([register]), {routine}) - 1) * _cost(register)
            for register in members(program.clobbers(routine) & ~mask(routine.contract.returns))
        }
        chosen = [register for register, gain in gains.items() if gain > 0]
        if sum(gains[register] for register in chosen) > _epilogue_cost(program, routine):
            program.restores[routine] |= mask(chosen)
            program.infer_changes()


def _cost(register: Reg) -> int:
    """Of a push and a pop."""
    return 2 if register.number < 8 else 4


def _is_inferred(routine: Routine) -> bool:
    return routine.contract.clobbers is None and not routine.contract.collects


def _may_restore(program: Program, limits: Limits, routine: Routine) -> bool:
    """A saved register may hold junk, which neither a collector nor anything else that reads the stack may meet."""
    callees = [site.callee for site in program.sites[routine] if not never_returns(site.callee)]
    return (
        _is_inferred(routine)
        and not never_returns(routine)
        and routine not in limits.fixed
        and routine not in limits.roots
        and limits.exposed.isdisjoint((routine, *callees))
        and not _may_loop(program, routine)
    )


def _may_loop(program: Program, routine: Routine) -> bool:
    """Whether tail jumps may lead back to it. An epilogue would make one a call, and each round would take stack."""
    reached = [routine]
    for each in reached:
        for site in program.sites[each]:
            if site.call.tail and not never_returns(site.callee):
                if site.call.via or site.callee is routine:
                    return True
                if site.callee not in reached:
                    reached.append(site.callee)
    return False


def _saves_spared(program: Program, callers: Callers, routine: Routine, register: int, spared: set[Routine]) -> int:
    """How many saves go if `routine` keeps `register`. A caller that then keeps it too spares its own callers."""
    count = 0
    for caller, site in callers[routine]:
        if site.kept & register:
            count += not site.loaded & register
        elif caller not in spared and _is_inferred(caller) and program.clobbers(caller) & register:
            changes = program.writes[caller]
            for other in program.sites[caller]:
                changes |= (other.loaded if other.callee in spared else program.disturbs(other)) & ~other.kept
            if not changes & register:
                spared.add(caller)
                count += _saves_spared(program, callers, caller, register, spared)
    return count


def _epilogue_cost(program: Program, routine: Routine) -> int:
    if program.restores[routine] & program.changes[routine]:
        return 0
    returns = sum(isinstance(item, Instruction) and item.mnemonic == "ret" for item in program.bodies[routine])
    tail_calls = sum(site.call.tail and not never_returns(site.callee) for site in program.sites[routine])
    return RETURN_COST * max(returns - 1, 0) + TAIL_CALL_COST * tail_calls
