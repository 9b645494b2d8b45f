"""Calls that need not come back become jumps, and a jump to a jump goes straight on."""

from dataclasses import replace

from asmgen.flow import never_returns, tidy
from asmgen.items import Code, Instruction
from asmgen.shrink.editing import instructions_in, is_goto, like
from asmgen.shrink.equivalence import Flow
from asmgen.shrink.limits import Limits


def thread_jumps(stream: list[Code], limits: Limits) -> list[Code]:
    flow = Flow(stream)

    def returns_at(index: int) -> bool:
        item = stream[flow.arrival(index)]
        return isinstance(item, Instruction) and item.mnemonic == "ret"

    def last_jump(first: Instruction) -> Instruction:
        chain = [first]
        while (target := chain[-1].target) in flow.places:
            item = stream[flow.instruction_at(flow.places[target])]
            if not isinstance(item, Instruction) or not is_goto(item) or item in chain:
                break
            chain.append(item)
        return chain[-1]

    threaded = list(stream)
    for index, item in instructions_in(stream):
        if limits.is_frozen(item):
            continue
        if item.mnemonic == "call" and item.callee and (never_returns(item.callee) or returns_at(index + 1)):
            threaded[index] = item = replace(item, mnemonic="jmp")
        if item.mnemonic == "jmp" and item.target in flow.places and returns_at(flow.places[item.target]):
            threaded[index] = like(item, "ret")
        elif item.target and (last := last_jump(item)) is not item and last.target:
            threaded[index] = replace(item, operands=last.operands, callee=item.callee or last.callee)
    return tidy(threaded, limits.roots)
