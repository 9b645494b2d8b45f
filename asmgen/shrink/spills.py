"""Leave a saved register on the stack from one call to the next, if nothing between them wants it."""

from asmgen.flow import never_returns, pushed
from asmgen.items import Code, Instruction
from asmgen.operands import Reg
from asmgen.routine import Routine
from asmgen.shrink.editing import instructions_in, names_stack_pointer
from asmgen.shrink.limits import Limits
from asmgen.shrink.usage import Usage, everything_in, is_dead


def keep_on_stack(code: list[Code], usage: Usage, limits: Limits) -> list[Code]:
    """Drop `pop X ... push X`."""
    after = usage.live(code)[1]
    dropped: set[int] = set()
    for start, pop in reversed(list(instructions_in(code))):
        if pop.mnemonic != "pop" or not isinstance(saved := pop.operands[0], Reg):
            continue
        depth = 0
        for index in range(start + 1, len(code)):
            item = code[index]
            if index in dropped:
                continue
            if not isinstance(item, Instruction):
                break
            if (item.mnemonic, item.operands, depth) == ("push", (saved,), 0):
                if is_dead(saved, after[index]):
                    dropped |= {start, index}
                break
            depth += pushed(item)
            if depth < 0 or not _passes_over(item, saved, usage, limits):
                break
    return [item for index, item in enumerate(code) if index not in dropped]


def _passes_over(item: Instruction, saved: Reg, usage: Usage, limits: Limits) -> bool:
    """Whether `item` is blind to `saved`, in its register or as one more word on the stack."""
    use = usage.of(item)
    if (use.reads | use.changes) & everything_in(saved) or names_stack_pointer(item) or item.mnemonic == "ret":
        return False
    if not item.transfers:
        return True
    callee = item.callee
    if not isinstance(callee, Routine) or callee.contract.collects or limits.is_frozen(item):
        return False
    return item.mnemonic == "call" or (item.mnemonic != "jmp" and never_returns(callee))
