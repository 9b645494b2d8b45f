"""The mnemonics, each declared with what it reads and writes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, ParamSpec

from asmgen.items import CONDITION_CODES, LOAD, Instruction, Item
from asmgen.operands import Address, Mem, Operand, Place, Reg, Xmm, r11, rax, rcx, rdi, rdx, rsi


@dataclass(frozen=True)
class Effects:
    """`operands` has a letter for each: r read, w written, m modified. `flags` is one of those letters, or none.

    An instruction that sets some flags counts as setting all: do not carry one across `inc` or `bt`.
    """

    operands: str
    flags: str = ""
    reads: tuple[Reg, ...] = ()
    writes: tuple[Reg, ...] = ()


EFFECTS = {
    **{"j" + code: Effects("r", "r") for code in CONDITION_CODES},
    **{"set" + code: Effects("w", "r") for code in CONDITION_CODES},
    **{"cmov" + code: Effects("mr", "r") for code in CONDITION_CODES},
    "jmp": Effects("r"),
    "call": Effects("r"),
    "ret": Effects(""),
}

P = ParamSpec("P")


class Mnemonic(Generic[P]):
    """A method that appends one instruction. `shape` is there for the type checker."""

    def __init__(self, shape: Callable[P, None], effects: Effects, text: str = "") -> None:
        self.effects = effects
        self.text = text

    def __set_name__(self, owner: type, name: str) -> None:
        self.text = self.text or name.rstrip("_")
        EFFECTS[self.text] = self.effects

    def __get__(self, stream: Instructions, owner: type) -> Callable[P, None]:
        return lambda *operands, **_: stream.append(self.text, *operands)


def _none() -> None: ...
def _one(operand: Operand, /) -> None: ...
def _place(target: Place, /) -> None: ...
def _two(target: Place, source: Operand, /) -> None: ...
def _three(target: Reg, source: Place, factor: int, /) -> None: ...
def _address(target: Reg, source: Address, /) -> None: ...
def _fill(target: Reg, source: Operand, /) -> None: ...
def _vector(target: Xmm | Place, source: Xmm | Place, /) -> None: ...
def _shuffle(target: Xmm, source: Xmm | Mem, order: int, /) -> None: ...
def _memory(operand: Mem, /) -> None: ...


_MOVE, _UPDATE, _COMPARE = Effects("wr"), Effects("mr", "w"), Effects("rr", "w")
_WITH_CARRY = Effects("mr", "m")


class Instructions:
    """A stream of items, with a method for each instruction."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.depth = 0

    def append(self, mnemonic: str, *operands: Operand) -> None:
        self.items.append(Instruction(mnemonic, operands, depth=self.depth))

    load = Mnemonic(_fill, _MOVE, LOAD)

    mov = Mnemonic(_two, _MOVE)
    movzx = Mnemonic(_two, _MOVE)
    movsx = Mnemonic(_two, _MOVE)
    movsxd = Mnemonic(_two, _MOVE)
    lea = Mnemonic(_address, _MOVE)
    xchg = Mnemonic(_two, Effects("mm"))
    push = Mnemonic(_one, Effects("r"))
    pop = Mnemonic(_place, Effects("w"))

    add = Mnemonic(_two, _UPDATE)
    sub = Mnemonic(_two, _UPDATE)
    adc = Mnemonic(_two, _WITH_CARRY)
    sbb = Mnemonic(_two, _WITH_CARRY)
    and_ = Mnemonic(_two, _UPDATE)
    or_ = Mnemonic(_two, _UPDATE)
    xor = Mnemonic(_two, _UPDATE)
    cmp = Mnemonic(_two, _COMPARE)
    test = Mnemonic(_two, _COMPARE)
    inc = Mnemonic(_place, Effects("m", "w"))
    dec = Mnemonic(_place, Effects("m", "w"))
    neg = Mnemonic(_place, Effects("m", "w"))
    not_ = Mnemonic(_place, Effects("m"))
    imul = Mnemonic(_two, _UPDATE)
    imul_by = Mnemonic(_three, Effects("wrr", "w"), "imul ")
    imul_wide = Mnemonic(_place, Effects("r", "w", (rax,), (rax, rdx)), "imul  ")
    mul = Mnemonic(_place, Effects("r", "w", (rax,), (rax, rdx)))
    div = Mnemonic(_place, Effects("r", "w", (rax, rdx), (rax, rdx)))
    idiv = Mnemonic(_place, Effects("r", "w", (rax, rdx), (rax, rdx)))
    cdq = Mnemonic(_none, Effects("", "", (rax,), (rdx,)))
    cqo = Mnemonic(_none, Effects("", "", (rax,), (rdx,)))
    cdqe = Mnemonic(_none, Effects("", "", (rax,), (rax,)))

    shl = Mnemonic(_two, _UPDATE)
    shr = Mnemonic(_two, _UPDATE)
    sar = Mnemonic(_two, _UPDATE)
    rol = Mnemonic(_two, _UPDATE)
    ror = Mnemonic(_two, _UPDATE)
    bt = Mnemonic(_two, Effects("rr", "w"))
    bts = Mnemonic(_two, _UPDATE)
    btr = Mnemonic(_two, _UPDATE)
    bsf = Mnemonic(_two, Effects("wr", "w"))
    bsr = Mnemonic(_two, Effects("wr", "w"))
    bswap = Mnemonic(_place, Effects("m"))
    stc = Mnemonic(_none, Effects("", "w"))
    clc = Mnemonic(_none, Effects("", "w"))
    cmc = Mnemonic(_none, Effects("", "m"))
    std = Mnemonic(_none, Effects(""))
    cld = Mnemonic(_none, Effects(""))
    syscall = Mnemonic(_none, Effects("", "", (rax,), (rax, rcx, r11)))
    ud2 = Mnemonic(_none, Effects(""))

    lodsb = Mnemonic(_none, Effects("", "", (rsi,), (rax, rsi)))
    lodsw = Mnemonic(_none, Effects("", "", (rsi,), (rax, rsi)))
    lodsd = Mnemonic(_none, Effects("", "", (rsi,), (rax, rsi)))
    lodsq = Mnemonic(_none, Effects("", "", (rsi,), (rax, rsi)))
    stosb = Mnemonic(_none, Effects("", "", (rax, rdi), (rdi,)))
    stosd = Mnemonic(_none, Effects("", "", (rax, rdi), (rdi,)))
    stosq = Mnemonic(_none, Effects("", "", (rax, rdi), (rdi,)))
    movsq = Mnemonic(_none, Effects("", "", (rsi, rdi), (rsi, rdi)))
    cmpsq = Mnemonic(_none, Effects("", "w", (rsi, rdi), (rsi, rdi)))
    rep_movsb = Mnemonic(_none, Effects("", "", (rcx, rsi, rdi), (rcx, rsi, rdi)), "rep movsb")
    rep_stosb = Mnemonic(_none, Effects("", "", (rax, rcx, rdi), (rcx, rdi)), "rep stosb")
    repe_cmpsb = Mnemonic(_none, Effects("", "m", (rcx, rsi, rdi), (rcx, rsi, rdi)), "repe cmpsb")

    movd = Mnemonic(_vector, _MOVE)
    movq = Mnemonic(_vector, _MOVE)
    movups = Mnemonic(_vector, _MOVE)
    movaps = Mnemonic(_vector, _MOVE)
    xorps = Mnemonic(_vector, _MOVE)
    pcmpeqb = Mnemonic(_vector, _MOVE)
    pmovmskb = Mnemonic(_vector, _MOVE)
    pshufd = Mnemonic(_shuffle, Effects("wrr"))
    addsd = Mnemonic(_vector, _MOVE)
    subsd = Mnemonic(_vector, _MOVE)
    mulsd = Mnemonic(_vector, _MOVE)
    divsd = Mnemonic(_vector, _MOVE)
    sqrtsd = Mnemonic(_vector, _MOVE)
    ucomisd = Mnemonic(_vector, _COMPARE)
    cvtsi2sd = Mnemonic(_vector, _MOVE)
    cvtsd2si = Mnemonic(_vector, _MOVE)
    cvttsd2si = Mnemonic(_vector, _MOVE)

    fld = Mnemonic(_memory, Effects("r"))
    fild = Mnemonic(_memory, Effects("r"))
    fstp = Mnemonic(_memory, Effects("r"))
    fnstsw = Mnemonic(_place, Effects("w"))

    def x87(self, *mnemonics: str) -> None:
        """Instructions that work on the top of the x87 stack alone."""
        for mnemonic in mnemonics:
            EFFECTS.setdefault(mnemonic, Effects(""))
            self.append(mnemonic)
