"""From calls and loads to plain instructions: arguments moved, live registers saved, shortest forms chosen."""

from asmgen.errors import Origin
from asmgen.flow import tidy
from asmgen.items import LOAD, Call, Code, Instruction
from asmgen.liveness import FLAGS, live_sets, mask, members
from asmgen.operands import Address, Label, Mem, Operand, Reg, registers_in, rsp
from asmgen.program import Program
from asmgen.routine import Routine


class _Lowering:
    def __init__(self, program: Program, routine: Routine) -> None:
        self.program = program
        self.contract = routine.contract
        self.restored = members(program.restores[routine] & program.changes[routine] & ~mask(routine.contract.returns))
        self.code: list[Code] = []
        self.origin: Origin = routine.origin
        self.depth = 0

    def emit(self, mnemonic: str, *operands: Operand) -> None:
        self.code.append(Instruction(mnemonic, operands, self.origin, self.depth))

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
            self.emit("lea", target, source)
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
                target, source = next(move for move in pending if _can_push(move[1]))
                pending.remove((target, source))
                self.emit("push", source.qword if isinstance(source, Reg) else source)
                self.move_together(pending, keep_flags)
                self.emit("pop", target.qword)
                return

    def call(self, call: Call, live: int) -> None:
        assert isinstance(call.callee, Routine)
        target = call.via or call.callee
        if call.tail and (not self.restored or call.callee.contract.never_returns):
            self.move_together(list(call.arguments), keep_flags=False)
            self.emit("jmp", target)
            return
        saved = members(saved_around(self.program, call, live))
        self.push(saved)
        self.move_together(list(call.arguments), keep_flags=False)
        self.emit("call", target)
        self.move_together([(wanted, left) for wanted, left in call.results], keep_flags=bool(live & FLAGS))
        self.pop(saved)
        if call.tail:
            self.leave()

    def leave(self) -> None:
        self.pop(self.restored)
        self.emit("ret")


def _can_push(source: Operand) -> bool:
    return isinstance(source, Reg | Mem) and source.size == 8


def saved_around(program: Program, call: Call, live: int) -> int:
    """The registers that the caller must keep for itself, given what is live after the call."""
    return live & program.clobbers(call) & ~mask(wanted for wanted, _ in call.results)


def lower(program: Program, routine: Routine) -> list[Code]:
    items = program.bodies[routine]
    lowering = _Lowering(program, routine)
    lowering.push(lowering.restored)
    for item, live in zip(items, live_sets(items, routine.contract)[1], strict=True):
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
            lowering.code.append(item)
    return tidy(lowering.code)
