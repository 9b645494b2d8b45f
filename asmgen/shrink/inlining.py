"""Put a routine that is used once where it is used."""

from collections import Counter
from dataclasses import replace

from asmgen.flow import labels_used, never_returns, tidy
from asmgen.items import Code, Instruction, negated
from asmgen.layout import DIRECT_CALL, SHORT_JUMP, least_total
from asmgen.operands import Label
from asmgen.routine import Routine
from asmgen.shrink.editing import instructions_in, like
from asmgen.shrink.limits import Limits

Bodies = dict[Routine, list[Code]]


def inline_single_calls(bodies: Bodies, limits: Limits) -> Bodies:
    bodies = dict(bodies)
    uses = Counter(label for body in bodies.values() for item in body for label in labels_used(item))
    for caller in list(bodies):
        if caller not in bodies or caller in limits.fixed:
            continue
        code, pending = [], bodies[caller][::-1]
        while pending:
            item = pending.pop()
            match item:
                case Instruction("call", (Routine() as callee,)) if uses[callee] == 1 and callee is not caller:
                    body = _returning_to_its_end(bodies[callee], item)
                    growth = least_total(body) - least_total(bodies[callee])
                    if growth < DIRECT_CALL - SHORT_JUMP and _may_move(callee, bodies[callee], limits):
                        del bodies[callee]
                        pending += body[::-1]
                        continue
            code.append(item)
        bodies[caller] = tidy(code)
    return bodies


def _may_move(routine: Routine, body: list[Code], limits: Limits) -> bool:
    """Its frame loses the return address, so nothing that it calls may count on the shape of the stack."""
    if routine in limits.roots or routine in limits.fixed or routine in limits.exposed:
        return False
    callees = (item.callee for _, item in instructions_in(body) if not never_returns(item.callee))
    return limits.exposed.isdisjoint(callees)


def _returning_to_its_end(body: list[Code], call: Instruction) -> list[Code]:
    end = Label()
    code: list[Code] = []
    for written in body:
        if isinstance(written, Label):
            code.append(written)
            continue
        item = replace(written, depth=written.depth + call.depth)
        if item.mnemonic == "ret":
            code.append(like(item, "jmp", end))
        elif item.callee and item.mnemonic != "call" and not never_returns(item.callee):
            stay = Label()
            if item.mnemonic != "jmp":
                code.append(like(item, "j" + negated(item.mnemonic[1:]), stay))
            code += [replace(item, mnemonic="call"), like(item, "jmp", end), stay]
        else:
            code.append(item)
    return tidy([*code, end])
