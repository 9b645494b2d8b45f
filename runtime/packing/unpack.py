"""Unpack the prelude a symbol at a time, so that a start pays only for what it reads. `model.py` gives the format."""

from collections.abc import Iterator

from asmgen.builder import Asm
from asmgen.conditions import CARRY, ZERO, below, zero
from asmgen.operands import (
    Reg,
    al,
    byte,
    eax,
    ebx,
    ecx,
    edi,
    edx,
    esi,
    qword,
    r8,
    r9,
    r10,
    r11,
    r12,
    r13,
    rax,
    rbx,
    rdi,
    rdx,
    rsp,
    word,
)
from asmgen.records import Field, Record
from asmgen.routine import data, routine
from runtime.hooks import packed_prelude
from runtime.layout.memory import UNPACKER
from runtime.packing import model
from runtime.packing.model import Situation, Start


class Workspace(Record):
    weights = Field(2, count=model.WEIGHT_COUNT)
    history = Field(4)
    state = Field(4)
    bytes_read = Field(4)
    curve = Field(4, count=256)


WORKSPACE_SIZE = Workspace.size
CURVE = UNPACKER + Workspace.curve.offset

workspace = Workspace(rdi - Workspace.curve.offset)
node = rbx
state = ecx
WINDOWS = (r8, r9, r10, r11, r12, r13)
assert len(WINDOWS) == len(model.CONTEXTS)


@data
def _contexts() -> Iterator[bytes]:
    for ignored in model.CONTEXTS:
        yield ignored.to_bytes(8, "little")


@routine(returns=(eax, edx), moves_stack=True)
def unpack(a: Asm, start: Reg = ebx, place: Reg = edx) -> None:
    """The next symbol, and the place of the one after it. A workspace of zeros stands for the stream's start."""
    situation = Situation(rsp)
    a.push(place.qword)
    a.mov(eax, Workspace(UNPACKER).history)
    a.mov(situation.last.dword, eax)
    a.mov(situation.root, start.byte)
    _find_windows(a)

    a.mov(edi, CURVE)
    a.mov(state, workspace.state)
    with a.cold(zero(state)):
        _draw_curve(a)
    with a.do_while(below(node.dword, model.NODE_COUNT)) as ended:
        _step(a)
        a.lea(eax, node - model.FIRST_SHORT_NODE)
        a.jump_if(below(eax, model.SHORT_SYMBOLS), ended)
        a.mov(eax, node.dword)
    a.mov(workspace.state, state)

    a.mov(situation.root, al)  # so that the history shifts by being read a byte early
    a.mov(edx, situation.root.dword)
    a.mov(workspace.history, edx)
    a.mov(situation.sibling, al)
    a.dec(situation.left)
    a.pop(place.qword)
    a.ret()


@routine(returns=(eax, edx))
def unpack_token(a: Asm, place: Reg = edx) -> None:
    a.jmp(unpack, Start.TOKEN, place)


@routine(returns=(al, edx))
def unpack_number(a: Asm, place: Reg = edx) -> None:
    a.jmp(unpack, Start.NUMBER, place)


def _find_windows(a: Asm) -> None:
    """From the situation on the stack."""
    situation, factor, left = rdx, rdi, ecx
    a.mov(situation, qword[rsp])
    a.load(esi, _contexts)
    a.load(factor, model.HASH_FACTOR - (1 << 64))
    a.load(left, len(WINDOWS))
    with a.do_while(~ZERO):
        a.lodsq()
        a.or_(rax, situation)
        a.imul(rax, factor)
        a.shr(rax, 64 - model.WINDOW_BITS)
        a.lea(eax, rax + rax + UNPACKER)
        a.push(rax)
        a.dec(left)
    for window in WINDOWS:
        a.pop(window)


def _draw_curve(a: Asm) -> None:
    """`model.logistic_curve`, in the upper half of each entry. The state, being 0, can count the entries."""
    chance = eax
    a.mov(chance, model.CURVE_START)
    with a.saved(rdi), a.do_while(~ZERO):
        a.stosd()
        a.or_(byte[rdi - 2], 1)
        a.mov(esi, chance)
        a.neg(chance)
        a.mul(esi)
        a.shr(edx, model.CURVE_SHIFT)
        a.lea(chance, esi + edx + model.CURVE_DRIFT)
        a.inc(state.byte)


def _step(a: Asm) -> None:
    """Shift a bit into the node. Each waits for the last, so no branch depends on one."""
    first, *others = weights = [word[window + node * 2] for window in WINDOWS]
    total = chance = eax
    error = edx
    _refill(a)
    a.movzx(total, first)
    for weight in others:
        a.add(total.word, weight)
    a.shr(total, 8)
    a.movzx(chance, workspace.curve[rax].word.at(2))
    _decode_bit(a, chance)

    a.sbb(error, error)
    a.xchg(chance.word, error.word)  # the chance, less 1 if the bit was set
    a.sar(error, model.LEARNING_SHIFT)
    for weight in weights:
        a.sub(weight, error.word)
    a.add(error, error)
    a.adc(node.dword, node.dword)


def _refill(a: Asm) -> None:
    with a.while_(below(state, model.STATE_FLOOR)):
        a.mov(eax, workspace.bytes_read)
        a.inc(workspace.bytes_read)
        a.shl(state, 8)
        a.mov(state.byte, byte[packed_prelude + rax])


def _decode_bit(a: Asm, chance: Reg) -> None:
    """Take a bit from the state into the carry. It is 1 if the state's lower half is below `chance`."""
    after_one, minus_share = esi, edx
    a.mov(minus_share, state)
    a.shr(minus_share, model.PRECISION)
    a.neg(minus_share)
    a.imul(minus_share, chance)
    a.movzx(after_one, state.word)
    a.sub(after_one, minus_share)
    a.sub(state.word, chance.word)
    a.lea(state, state + minus_share)
    a.move_if(CARRY, state, after_one)
