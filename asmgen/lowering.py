"""From calls and loads to plain instructions: arguments moved, live registers saved, shortest forms chosen."""

from collections.abc import Iterable

from asmgen.errors import Origin
from asmgen.flow import tidy
from asmgen.items import LOAD, Call, Code, Instruction
from asmgen.liveness import FLAGS, mask, members
from asmgen.operands import Address, Label, Mem, Operand, Reg, qword, registers_in, rsp
from asmgen.program import Program, Site
from asmgen.routine import Routine


class _Lowering:
    def __init__(self, program: Program, routine: Routine) -> None:
        self.program = program
        self.routine = routine
        self.contract = routine.contract
        self.restored = members(program.restores[routine] & program.changes[routine])
        self.code: list[Code] = []
        self.origin: Origin = routine.origin
        self.depth = 0

    def emit(self, mnemonic: str, *operands: Operand, callee: Routine | None = None) -> None:
        self.code.append(Instruction(mnemonic, operands, self.origin, self.depth, callee, self.routine))

    def push(self, registers: list[Reg]) -> None:
        for register in registers:
            self.emit("push", register)

    def pop(self, registers: list[Reg]) -> None:
        for register in reversed(registers):
            self.emit("pop", register)

    def load(self, target: Reg, source: Operand, keep_flags: bool) -> None:
        by_stack = not self.contract.fast and target.number != rsp.number
        if isinstance(source, Address) and not source.registers and not source.label:
            source = source.offset
        if isinstance(source, Reg):
            self.copy(target, source, by_stack)
        elif isinstance(source, Mem):
            if source.size < 4 <= target.size:
                self.emit("movzx", target.dword, source)
            else:
                size = min(source.size, target.size)
                self.emit("mov", Reg(target.number, size), Mem(source.address, size))
        elif isinstance(source, Address) and source.registers:
            self.emit("lea", target.dword if target.size < 4 else target, source)
        elif not isinstance(source, int):
            self.emit("mov", target.dword, source)
        elif target.size < 4:
            self.emit("mov", target, source)
        elif source == 0 and not keep_flags:
            self.emit("xor", target.dword, target.dword)
        elif by_stack and -128 <= source < 128:
            self.emit("push", source)
            self.emit("pop", target.qword)
        else:
            self.emit("mov", target.dword if 0 <= source < 1 << 32 else target, source)

    def copy(self, target: Reg, source: Reg, by_stack: bool) -> None:
        size = min(source.size, target.size)
        if source.size < 4 <= target.size:
            self.emit("movzx", target.dword, source)
        elif source.number == target.number:
            pass
        elif size == 8 and by_stack and max(source.number, target.number) < 8:
            self.emit("push", source)
            self.emit("pop", target)
        else:
            self.emit("mov", Reg(target.number, size), Reg(source.number, size))

    def move_together(self, moves: list[tuple[Reg, Operand]], keep_flags: bool) -> None:
        """As if all were read before any is written. A cycle is broken through the stack."""
        pending = [(target, source) for target, source in moves if target != source]
        while pending:
            for index, (target, source) in enumerate(pending):
                others = pending[:index] + pending[index + 1 :]
                if not any(mask([target]) & mask(registers_in(other)) for _, other in others):
                    self.load(target, source, keep_flags)
                    pending = others
                    break
            else:
                target, source = next((move for move in pending if _can_push(*move)), pending[0])
                pending.remove((target, source))
                self.push_for(target, source, keep_flags)
                self.move_together(_past_pushes(pending, 1), keep_flags)
                self.emit("pop", target.qword)
                return

    def push_for(self, target: Reg, source: Operand, keep_flags: bool) -> None:
        """Push what loading `target` would leave in it, and change no register."""
        if _can_push(target, source):
            self.emit("push", source)
            return
        self.push([target.qword] * 2)
        self.load(target, _past(source, 2), keep_flags)
        self.emit("mov", qword[rsp + 8], target.qword)
        self.emit("pop", target.qword)

    def call(self, call: Call, live: int) -> None:
        site = Site.of(call, live)
        if call.tail and (not self.restored or site.callee.contract.never_returns):
            self.move_together(list(call.arguments), keep_flags=False)
            self.emit("jmp", call.via or call.callee, callee=site.callee)
            return
        saved = members(site.kept & self.program.disturbs(site))
        self.push(saved)
        self.move_together(_past_pushes(call.arguments, len(saved)), keep_flags=False)
        self.emit("call", _past(call.via or call.callee, len(saved)), callee=site.callee)
        self.move_together([(wanted, left) for wanted, left in call.results], keep_flags=bool(live & FLAGS))
        self.pop(saved)
        if call.tail:
            self.leave()

    def leave(self) -> None:
        self.pop(self.restored)
        self.emit("ret")


def _can_push(target: Reg, source: Operand) -> bool:
    """A 32-bit target must have its high half cleared."""
    return isinstance(source, Reg | Mem) and source.size == 8 and target.size != 4


def _past(operand: Operand, pushes: int) -> Operand:
    """What the author meant by an operand on the stack, once words have been pushed over it."""
    if pushes and operand == rsp:
        return rsp + 8 * pushes
    if isinstance(operand, Address) and operand.base == rsp:
        return operand + 8 * pushes
    if isinstance(operand, Mem) and operand.address.base == rsp:
        return operand.at(8 * pushes)
    return operand


def _past_pushes(moves: Iterable[tuple[Reg, Operand]], pushes: int) -> list[tuple[Reg, Operand]]:
    return [(target, _past(source, pushes)) for target, source in moves]


def lower(program: Program, routine: Routine) -> list[Code]:
    items = program.bodies[routine]
    lowering = _Lowering(program, routine)
    lowering.push(lowering.restored)
    for item, live in zip(items, program.live_after[routine], strict=True):
        if isinstance(item, Label):
            lowering.code.append(item)
            continue
        lowering.origin, lowering.depth = item.origin, item.depth
        if isinstance(item, Call):
            lowering.call(item, live)
        elif item.mnemonic == LOAD:
            target, source = item.operands
            assert isinstance(target, Reg)
            lowering.load(target, source, keep_flags=bool(live & FLAGS))
        elif item.mnemonic == "ret":
            lowering.leave()
        else:
            lowering.emit(item.mnemonic, *item.operands)
    return tidy(lowering.code)
