"""Unpack the prelude a byte at a time, so that a start pays only for what it reads. `model.py` gives the format."""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, ZERO, below, zero
from asmgen.operands import Reg, bl, byte, eax, ebx, ecx, edi, edx, esi, r8, r9, r10, rax, rbx, rdi, rsi, word
from asmgen.records import Field, Record
from asmgen.routine import routine
from runtime.hooks import packed_prelude
from runtime.layout.memory import UNPACKER
from runtime.packing import model


class Workspace(Record):
    weights = Field(2, count=model.WINDOW_BYTES // 2 + model.NODE_COUNT)
    output = Field(1, count=model.LARGEST_STREAM)  # filled from its end, so that it is in reach of short offsets
    before_output = Field(1, count=len(model.HASH_FACTORS))  # the first bytes' context
    copied = Field(1)
    distance = Field(4)
    state = Field(4)
    bytes_read = Field(4)
    bytes_written = Field(4)
    curve = Field(4, count=256)


WORKSPACE_SIZE = Workspace.size
CURVE = UNPACKER + Workspace.curve.offset
assert UNPACKER // 2 % (1 << 16) == 0, "a node's register has its number in the low 16 bits"

workspace = Workspace(rdi - Workspace.curve.offset)
node = rbx  # half the address of its weight in the empty context's window
windows = (r8, r9)  # of the other contexts, in bytes from that one
state = ecx


@routine(returns=eax)
def unpack_byte(a: Asm) -> None:
    """The next byte of the stream. A workspace of zeros stands for its start."""
    a.mov(edi, CURVE)
    a.mov(state, workspace.state)
    with a.if_(zero(state)):
        draw_curve(a)
    a.mov(esi, edi)
    a.sub(esi, workspace.bytes_written)
    output = Workspace(rsi - Workspace.curve.offset).before_output.at(-1)  # output[n] is n bytes back

    a.mov(ebx, UNPACKER // 2 + model.FLAG_ROOT)
    for back, (window, factor) in enumerate(zip(windows, model.HASH_FACTORS, strict=True), 1):
        a.mov(bl, output[back])
        a.imul_by(eax, ebx, factor)
        a.movzx(window.dword, eax.word)

    copied = value = bl
    a.mov(copied, workspace.copied)
    with a.block() as found:
        with a.do_while(~ZERO):  # a second time if a copy has just ended
            a.mov(workspace.copied, copied)
            a.or_(node.byte, model.FLAG_ROOT & 255)
            a.call(walk_tree)
            a.shr(copied, 1)  # the flag falls into the carry
            with a.cold(CARRY):
                with a.if_(ZERO):
                    read_distance(a)
                a.inc(workspace.copied)
                a.mov(eax, workspace.distance)
                a.mov(value, output[rax])
                a.jmp(found)
            a.mov(copied, 0)
        a.mov(node.word, model.LITERAL_ROOT)
        a.call(walk_tree)

    a.mov(output, value)
    a.inc(workspace.bytes_written)
    a.mov(workspace.state, state)
    a.movzx(eax, value)
    a.ret()


def draw_curve(a: Asm) -> None:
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


def read_distance(a: Asm) -> None:
    a.mov(node.word, model.DISTANCE_ROOT)
    a.call(walk_tree)
    a.mov(workspace.distance.byte[1], node.byte)
    a.mov(workspace.distance.byte[0], state.byte)
    a.shr(state, 8)


@routine(returns=(node, state), context=(node, state, rdi, *windows))
def walk_tree(a: Asm) -> None:
    """Shift bits into the node until a 1 falls out. Each waits for the last, so no branch depends on one."""
    usual, *others = weights = [word[node + node], *(word[window + node * 2] for window in windows)]
    total = chance = change = eax
    error = edx
    with a.do_while(~CARRY):
        refill(a)
        a.movzx(total, usual)
        for weight in others:
            a.add(total.word, weight)
        a.shr(total, 8)
        a.movzx(chance, workspace.curve[rax].word.at(2))
        decode_bit(a, chance, scratch=edx)

        a.sbb(error, error)
        a.xchg(chance.word, error.word)  # the chance, less 1 if the bit was set
        a.imul_by(change, error, model.LEARNING_RATE)
        a.shr(change, 8)
        for weight in weights:
            a.sub(weight, change.word)
        a.add(error, error)
        a.adc(node.byte, node.byte)
    a.ret()


def refill(a: Asm) -> None:
    with a.while_(below(state, model.STATE_FLOOR)):
        a.mov(eax, workspace.bytes_read)
        a.inc(workspace.bytes_read)
        a.shl(state, 8)
        a.mov(state.byte, byte[packed_prelude + rax])


def decode_bit(a: Asm, chance: Reg, scratch: Reg) -> None:
    """Take a bit from the state into the carry. It is 1 if the state's lower half is below `chance`."""
    after_one, minus_share = r10.dword, scratch
    a.mov(minus_share, state)
    a.shr(minus_share, model.PRECISION)
    a.neg(minus_share)
    a.imul(minus_share, chance)
    a.movzx(after_one, state.word)
    a.sub(after_one, minus_share)
    a.sub(state.word, chance.word)
    a.lea(state, state + minus_share)
    a.move_if(CARRY, state, after_one)
