"""Structured control flow. Blocks cost what hand-written jumps would."""

from collections.abc import Iterator
from contextlib import contextmanager

from asmgen.conditions import Condition, Flag
from asmgen.errors import BuildError
from asmgen.instructions import Instructions
from asmgen.items import Item
from asmgen.operands import Label, Mem, Operand, Place, Reg
from asmgen.routine import Registers, Routine


class Asm(Instructions):
    def __init__(self) -> None:
        super().__init__()
        self.cold_items: list[Item] = []
        self._otherwise: Label | None = None

    def place(self, label: Label) -> None:
        self.items.append(label)

    def here(self) -> Label:
        label = Label()
        self.place(label)
        return label

    def call(
        self, callee: Routine, *arguments: Operand, into: Registers | None = None, via: Reg | Mem | None = None
    ) -> None:
        """Move the arguments into place, and save whatever is live and the callee may change.

        `into` renames the results, and `()` drops them. `via` holds the address of code with the callee's contract.
        """
        callee.invoke(self, arguments, into, via=via)

    def jmp(self, target: Label, *arguments: Operand, via: Reg | Mem | None = None) -> None:
        if isinstance(target, Routine):
            target.invoke(self, arguments, tail=True, via=via)
        else:
            self.append("jmp", target)

    def ret(self) -> None:
        self.append("ret")

    def jump_if(self, condition: Condition, target: Label, *arguments: Operand) -> None:
        with self.if_(condition):
            self.jmp(target, *arguments)

    def return_if(self, condition: Condition) -> None:
        with self.if_(condition):
            self.ret()

    def move_if(self, condition: Flag, target: Reg, source: Place) -> None:
        condition.prepare(self)
        self.append("cmov" + condition.code, target, source)

    def set_if(self, condition: Flag, target: Place) -> None:
        condition.prepare(self)
        self.append("set" + condition.code, target)

    @contextmanager
    def block(self) -> Iterator[Label]:
        """Gives the label that follows the block."""
        end = Label()
        self.depth += 1
        yield end
        self.depth -= 1
        self.place(end)

    @contextmanager
    def if_(self, condition: Condition) -> Iterator[None]:
        with self.block() as end:
            (~condition).jump(self, end)
            yield
        self._otherwise = end

    @contextmanager
    def else_(self) -> Iterator[None]:
        otherwise = self._otherwise
        if otherwise is None or self.items.pop() is not otherwise:
            raise BuildError("else_ must follow an if_")
        with self.block() as end:
            self.jmp(end)
            self.place(otherwise)
            yield

    @contextmanager
    def loop(self) -> Iterator[Label]:
        """Repeat until something jumps out. Gives the label after the loop."""
        with self.block() as end:
            top = self.here()
            yield end
            self.jmp(top)

    @contextmanager
    def do_while(self, condition: Condition) -> Iterator[Label]:
        with self.block() as end:
            top = self.here()
            yield end
            condition.jump(self, top)

    @contextmanager
    def while_(self, condition: Condition) -> Iterator[Label]:
        """The test is at the bottom, so a round takes one branch."""
        test = Label()
        self.jmp(test)
        with self.do_while(condition) as end:
            yield end
            self.place(test)

    @contextmanager
    def cold(self, condition: Condition) -> Iterator[None]:
        """An `if_` whose body lies past the routine's end, so that the usual case falls through."""
        entry = Label()
        condition.jump(self, entry)
        back = self.here()
        usual, self.items = self.items, [entry]
        with self.block():
            yield
            self.jmp(back)
        self.cold_items += self.items
        self.items = usual

    @contextmanager
    def saved(self, *places: Place) -> Iterator[None]:
        for place in places:
            self.push(place)
        with self.block():
            yield
        for place in reversed(places):
            self.pop(place)
