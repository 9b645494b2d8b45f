"""Turning the packed prelude into forms, a definition at a time, as far as the first call of one requires.

A definition is (builtin parameters body ...). Its names are gone: a function stands as the builtin itself, and a
variable as a builtin that passes for a symbol.
"""

from enum import IntEnum, auto

from asmgen.builder import Asm
from asmgen.conditions import ZERO, above, below, equal, zero
from asmgen.operands import Reg, al, byte, eax, ecx, qword, r11, r12, r13, rax, rbx, rsi
from asmgen.routine import routine
from runtime.arguments import call_with_list, gather
from runtime.compiler.units import new_top_level_closure
from runtime.heap.allocate import cons, store
from runtime.heap.stacks import check_stack
from runtime.hooks import builtin_address, entry
from runtime.layout.memory import UNPACKER
from runtime.layout.objects import WORD, Applicable, Builtin, Pair
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import CALLABLE_TAG, INTEGER_SHIFT, NIL, OBJECT_TAG, Type
from runtime.packing.unpack import WORKSPACE_SIZE, unpack_byte
from runtime.values.blobs import is_malformed, new_blob
from runtime.values.lists import reverse_onto
from runtime.values.tables import intern


class Token(IntEnum):
    """Larger bytes stand for the builtins, in order."""

    CLOSE = 0
    OPEN = auto()
    NUMBER = auto()  # then the number less LEAST_NUMBER, in a byte
    RAW = auto()  # then any immediate, in a word
    SYMBOL = auto()  # then its bytes and END_OF_SPELLING
    TEXT = auto()
    FAR = auto()  # then a byte that counts on from the last builtin to have one to itself


LEAST_NUMBER = -8
END_OF_SPELLING = 1
NEAR_BUILTINS = 256 - len(Token)
SPELLING = UNPACKER + WORKSPACE_SIZE
LONGEST_SPELLING = 8 << 10


@routine(returns=rax)
def _read_form(a: Asm, token: Reg = eax) -> None:
    a.jump_if(equal(token, Token.OPEN), _read_list)
    with a.if_(~below(token, Token.FAR)):
        with a.if_(ZERO):
            a.call(unpack_byte)
            a.add(eax, 256)
        a.shl(eax, Builtin.size.bit_length() - 1)
        a.add(eax, builtin_address(-len(Token)))
        with a.if_(~below(Builtin(rax).type, Type.SPECIAL)):
            a.add(eax, OBJECT_TAG - CALLABLE_TAG)
        a.ret()
    with a.if_(equal(token, Token.NUMBER)):
        a.call(unpack_byte)
        a.add(rax, LEAST_NUMBER)
        a.shl(rax, INTEGER_SHIFT)
        a.ret()

    kind, length = r11.dword, r12.dword
    a.mov(kind, token)
    a.load(length, 0)
    with a.loop() as spelled:
        a.call(unpack_byte)
        a.jump_if(above(kind, Token.RAW) & equal(eax, END_OF_SPELLING), spelled)
        a.mov(byte[length.qword + SPELLING], al)
        a.inc(length)
        with a.if_(equal(kind, Token.RAW) & equal(length, WORD)):
            a.mov(rax, qword[length.qword + (SPELLING - WORD)])
            a.ret()
    a.call(new_blob, Type.TEXT, SPELLING, length)
    a.jump_if(equal(kind, Token.SYMBOL), intern, rax)
    a.call(is_malformed, rax)
    a.ret()


@routine(returns=rax)
def _read_list(a: Asm) -> None:
    items = r13
    a.call(check_stack)
    a.load(items, NIL)
    with a.loop():
        a.call(unpack_byte)
        a.jump_if(zero(eax), reverse_onto, items, NIL)
        a.call(_read_form, eax)
        a.call(cons, rax, items, into=items)


@routine()
def _load_definition(a: Asm) -> None:
    form, builtin = rbx, rsi
    a.call(_read_list, into=form)
    a.mov(builtin, Pair(form).first)
    a.call(new_top_level_closure, form, Type.FUNCTION, state.prelude)
    a.and_(builtin, -WORD)
    a.jmp(store, Builtin.untagged(builtin).closure.address, rax)


@routine(returns=rax, context=VARIABLES, collects=True, fast=True)
def run_lisp(a: Asm, builtin: Reg = rbx, count: Reg = ecx) -> None:
    """The entry, or the routine, of whatever the prelude defines."""
    with a.cold(zero(Builtin(builtin).closure)):
        a.call(gather, count)
        with a.do_while(zero(Builtin(builtin).closure)):
            a.call(_load_definition)
        a.jmp(call_with_list, Builtin(builtin).closure, rax)
    a.mov(builtin, Builtin(builtin).closure)
    a.jmp(entry, builtin, count, via=Applicable(builtin).entry)
