"""Unpack the prelude a symbol at a time, so that a start pays only for what it reads. `model.py` gives the format."""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, ZERO, below, zero
from asmgen.operands import (
    Label,
    Reg,
    al,
    byte,
    dword,
    eax,
    ebx,
    ecx,
    edi,
    edx,
    esi,
    r8,
    r9,
    r10,
    r11,
    rax,
    rdi,
    rsp,
    word,
)
from asmgen.records import Field, Record
from asmgen.routine import routine
from runtime.hooks import packed_prelude
from runtime.layout.memory import UNPACKER
from runtime.packing import model
from runtime.packing.model import Place, Start


class Workspace(Record):
    curve = Field(4, count=256)
    state = Field(4)
    bytes_read = Field(4)
    weights = Field(2, count=model.WEIGHT_COUNT)


workspace = Workspace(rdi - Workspace.state.offset)
node, state = ebx, ecx
total, latest_bit = eax, edx  # the high byte of the node's sum; and in the top bit, the bit that was last decoded
WINDOWS = (r8, r9, r10, r11)


@routine(returns=(eax, edx), fast=True)
def unpack(a: Asm, start: Reg = node, place: Reg = edx) -> None:
    """The next symbol, and the place of the one after it. A workspace of zeros stands for the stream's start."""
    symbol, descend = esi, Label()
    a.push(place.qword)
    a.mov(edi, UNPACKER + Workspace.state.offset)
    _find_windows(a, start, place)
    a.mov(state, workspace.state)
    with a.if_(zero(state)):
        _draw_curve(a)

    a.shr(node, 1)  # arrive at the start as if from its parent
    a.sbb(latest_bit, latest_bit)
    a.jmp(descend)
    with a.do_while(below(node, model.NODE_COUNT)) as ended:
        _decide(a)
        a.place(descend)
        _descend(a)
        a.lea(symbol, node - model.FIRST_SHORT_NODE)
        a.jump_if(below(symbol, model.SHORT_SYMBOLS), ended)
        a.mov(symbol, node)
    a.mov(workspace.state, state)

    a.mov(eax, symbol)
    a.shl(Place(rsp).last.word, 8)
    a.mov(Place(rsp).last, al)
    a.dec(Place(rsp).left)
    a.pop(place.qword)
    a.ret()


@routine(returns=(eax, edx))
def unpack_token(a: Asm, place: Reg = edx) -> None:
    a.jmp(unpack, Start.TOKEN, place)


@routine(returns=(al, edx))
def unpack_number(a: Asm, place: Reg = edx) -> None:
    a.jmp(unpack, Start.NUMBER, place)


def _find_windows(a: Asm, start: Reg, place: Reg) -> None:
    def find(window: Reg, context: Reg, factor: int) -> None:
        a.imul_by(eax, context, factor)
        a.shr(eax, 32 - model.WINDOW_BITS)
        a.lea(window.dword, workspace.weights[rax].address)

    find(WINDOWS[0], start, model.START_FACTOR)
    shifted = 0
    for window, (shift, factor) in zip(WINDOWS[1:], model.CONTEXTS, strict=True):
        if shift != shifted:
            a.shr(place, shift - shifted)
            shifted = shift
        find(window, place, factor)


def _draw_curve(a: Asm) -> None:
    """`model.logistic_curve`, in the upper half of each entry. The state, being 0, can count the entries."""
    chance = eax
    a.mov(chance, model.CURVE_START)
    a.mov(edi, UNPACKER + Workspace.curve.offset)
    with a.do_while(~ZERO):
        a.stosd()
        a.or_(byte[rdi - 2], 1)
        a.mov(esi, chance)
        a.neg(chance)
        a.mul(esi)
        a.shr(edx, model.CURVE_SHIFT)
        a.lea(chance, esi + edx + model.CURVE_DRIFT)
        a.inc(state.byte)
    assert Workspace.state.offset == Workspace.curve.offset + 4 * 256, "which leaves rdi as it was"


def _decide(a: Asm) -> None:
    """Decode the node's bit, and learn from it."""
    chance = error = eax
    _refill(a)
    a.movzx(chance, workspace.curve[total].word.at(2))
    _decode_bit(a, chance)
    a.sbb(latest_bit, latest_bit)
    a.shl(latest_bit, model.PRECISION)
    a.add(error, latest_bit)
    a.imul_by(error, error, model.LEARNING_RATE)
    a.shr(error, 8)
    for window in WINDOWS:
        a.sub(word[window + node * 2], error.word)


def _descend(a: Asm) -> None:
    """Both children are summed at once, so that the loads need not wait for the bit. No branch depends on it."""
    odd_total = esi
    first, *others = (dword[window + node * 4] for window in WINDOWS)
    a.mov(total, first)
    for pair in others:
        a.add(total, pair)
    a.mov(odd_total, total)
    a.shr(odd_total, 24)
    a.movzx(total, total.word)
    a.shr(total, 8)
    a.add(latest_bit, latest_bit)
    a.move_if(CARRY, total, odd_total)
    a.adc(node, node)


def _refill(a: Asm) -> None:
    with a.while_(below(state, model.STATE_FLOOR)):
        a.mov(esi, workspace.bytes_read)
        a.inc(workspace.bytes_read)
        a.shl(state, 8)
        a.mov(state.byte, byte[packed_prelude + esi])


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
