"""Turning the packed prelude into forms, a definition at a time, as far as the first call of one requires.

Names are gone: a function stands as its builtin, and a variable as a builtin that passes for a symbol. Builtins are
numbered, and filled in, as the stream first mentions them. Each definition is a token to add to the number of the
one before, and then the items (parameters body ...). With its memory zeroed, the loader starts over and does no harm.
"""

from enum import IntEnum, auto

from asmgen.builder import Asm
from asmgen.conditions import below, equal, zero
from asmgen.operands import (
    Label,
    Reg,
    al,
    eax,
    ecx,
    edi,
    edx,
    esi,
    r14,
    rax,
    rbx,
    rdi,
    rdx,
    rsi,
    rsp,
    word,
)
from asmgen.records import Field, Record
from asmgen.routine import routine
from runtime.arguments import call_with_list, gather
from runtime.compiler.units import compile_function, new_top_level_closure, seal_code
from runtime.heap.allocate import cons, store
from runtime.hooks import builtin_address, entry
from runtime.layout.memory import BUILTINS, IMAGE, UNPACKER
from runtime.layout.objects import WORD, Applicable, Builtin, Closure, DataFlag
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import CALLABLE_TAG, INTEGER_SHIFT, NIL, OBJECT_TAG, Type
from runtime.packing.model import FIRST_LONG_SYMBOL, LONG_SYMBOLS, SHORT_SYMBOLS, Place, Start
from runtime.packing.unpack import Workspace, unpack, unpack_number, unpack_token
from runtime.primitives.checking import check_and_run
from runtime.values.blobs import is_malformed, new_blob
from runtime.values.tables import intern


class Token(IntEnum):
    """A long symbol is a builtin. Unless that is an ATOM, it starts a list, and as many items as its arity follow."""

    CLOSE = 0
    OPEN = auto()
    NUMBER = auto()  # then a signed byte
    RAW = auto()  # then any immediate, in a word
    SYMBOL = auto()  # then its bytes and END_OF_SPELLING
    TEXT = auto()
    ALONE = auto()  # then a builtin that starts no list here
    NEW = auto()  # stands for the next builtin; then its arity, its type or PRIVATE, and for a primitive its row


assert len(Token) == SHORT_SYMBOLS

UNTIL_CLOSE, ATOM = 254, 255  # arities
PRIVATE = 0  # the type of a function that has no row
ROW_SIZE = 4  # Builtin.counts, accepts and variant; then comes the routine's place in `row_routines`
NEXT_ROUTINE = 0  # in place of that, for one that no row has had yet
PAUSE = 0  # in place of a definition
END_OF_SPELLING = 1
LONGEST_SPELLING = 8 << 10

row_routines = Label("row_routines")  # offsets into the image, counted from 1


class Loader(Record):
    declared = Field(4)
    defined = Field(4)  # one more than the number of the latest definition
    routines = Field(4)
    arities = Field(1, count=LONG_SYMBOLS)
    spelling = Field(1, count=LONGEST_SPELLING)


loader = Loader(UNPACKER + Workspace.size)
LOADER_END = UNPACKER + Workspace.size + Loader.size
BUILTIN_BITS = Builtin.size.bit_length() - 1
PARENT_SHIFT = 8 * Place.parent.offset


@routine(returns=edx)
def _read_bytes(a: Asm, target: Reg = rdi, place: Reg = edx) -> None:
    """As many as the place has left."""
    with a.do_while(~zero(place.byte)):
        a.call(unpack_number, place)
        a.stosb()
    a.ret()


def _read_row(a: Asm, builtin: Builtin, place: Reg) -> None:
    """Leaves the builtin's entry in eax."""
    a.call(_read_bytes, builtin.counts.address, place)
    a.call(unpack_number, place)
    a.movzx(eax, al)
    with a.if_(equal(eax, NEXT_ROUTINE)):
        a.inc(loader.routines)
        a.mov(eax, loader.routines)
    a.movzx(eax, word[row_routines + rax + rax - 2])
    a.add(eax, IMAGE)
    a.mov(builtin.routine.dword, eax)
    with a.if_(~zero(builtin.counts) & equal(builtin.type, Type.BUILTIN)):
        a.load(eax, check_and_run)


@routine(returns=eax)
def _declare(a: Asm) -> None:
    """Gives the new builtin's token."""
    number, place, builtin = ecx, edx, Builtin.untagged(rsi)
    a.mov(number, loader.declared)
    a.inc(loader.declared)
    a.imul_by(esi, number, Builtin.size)
    a.add(esi, BUILTINS)
    a.call(unpack_number, Token.NEW << PARENT_SHIFT | 2 + ROW_SIZE)
    a.mov(loader.arities[number], al)
    a.call(unpack_number, place)
    a.mov(builtin.type, al)
    with a.if_(equal(al, Type.SYMBOL)):
        a.mov(builtin.counts, DataFlag.FROZEN)  # a symbol's flags, and its length is 0
    with a.else_():
        with a.if_(equal(al, PRIVATE)):
            a.mov(builtin.type, Type.BUILTIN)
            a.load(eax, run_lisp)
        with a.else_():
            _read_row(a, builtin, place)
        a.mov(builtin.entry.dword, eax)
    a.lea(eax, number + FIRST_LONG_SYMBOL)
    a.ret()


@routine(returns=(rax, ecx))
def _builtin_of(a: Asm, token: Reg = eax) -> None:
    """Gives the token too, which NEW has only stood for."""
    with a.if_(equal(token, Token.NEW)):
        a.call(_declare)
    a.mov(ecx, token)
    a.shl(eax, BUILTIN_BITS)
    a.add(eax, builtin_address(-FIRST_LONG_SYMBOL))
    with a.if_(~below(Builtin(rax).type, Type.SPECIAL)):
        a.add(eax, OBJECT_TAG - CALLABLE_TAG)
    a.ret()


def _read_spelled(a: Asm, token: Reg, place: Reg) -> None:
    """Here the place is the last three letters, which makes the contexts the last one, two and three."""
    kind, end = esi, edi
    a.mov(kind, token)
    a.load(end, loader.spelling.address)
    with a.do_while(~equal(al, END_OF_SPELLING)):
        a.call(unpack, Start.LETTER, place, into=eax)
        a.stosb()
        a.or_(place.byte, al)
        a.shl(place, 8)
    a.call(new_blob, Type.TEXT, loader.spelling.address, end - (loader.spelling.address.offset + 1))
    a.jump_if(equal(kind, Token.SYMBOL), intern, rax)
    a.call(is_malformed, rax)
    a.ret()


@routine(returns=rax)
def _read_form(a: Asm, token: Reg = eax, place: Reg = edx) -> None:
    with a.if_(equal(token, Token.NUMBER)):
        a.call(unpack_number, place)
        a.movsx(rax, al)
        a.shl(rax, INTEGER_SHIFT)
        a.ret()
    a.and_(place.word, 0)  # for a new `left` and `parent`
    with a.if_(~below(token, Token.NEW)):
        a.call(_builtin_of, token)
        a.or_(place.byte, loader.arities[ecx].at(-FIRST_LONG_SYMBOL))
        a.return_if(equal(place.byte, ATOM))
        a.shl(ecx, PARENT_SHIFT)
        a.or_(place.word, ecx.word)
        a.jmp(_read_after, rax, place)
    with a.if_(equal(al, Token.OPEN)):
        a.or_(place.word, Token.OPEN << PARENT_SHIFT | UNTIL_CLOSE)
        a.jmp(_read_items, place)

    a.or_(place.word, Token.TEXT << PARENT_SHIFT | WORD)
    with a.if_(equal(al, Token.RAW)):
        a.call(_read_bytes, loader.spelling.address, place)
        a.mov(rax, loader.spelling.qword)
        a.ret()
    with a.if_(equal(al, Token.ALONE)):
        a.call(unpack_token, place)
        a.jmp(_builtin_of, eax)
    _read_spelled(a, token, place)


@routine(returns=rax)
def _read_items(a: Asm, place: Reg = edx) -> None:
    with a.if_(~zero(place.byte)):
        a.call(unpack_token, place)
        with a.if_(~equal(eax, Token.CLOSE)):
            a.call(_read_form, eax, place)
            a.jmp(_read_after, rax, place)
    a.load(eax, NIL)
    a.ret()


@routine(returns=rax)
def _read_after(a: Asm, first: Reg = rax, place: Reg = edx) -> None:
    a.call(_read_items, place, into=place.qword)
    a.jmp(cons, first, place.qword)


@routine(returns=rax)
def _load_definition(a: Asm) -> None:
    """Gives its closure, or 0 at the pause."""
    builtin = esi
    a.call(unpack_token, 0)
    a.return_if(equal(eax, PAUSE))
    a.add(loader.defined, eax)
    a.mov(builtin, loader.defined)
    a.and_(builtin, LONG_SYMBOLS - 1)
    a.shl(builtin, BUILTIN_BITS)
    a.add(builtin, builtin_address(-1))
    a.call(_read_items, UNTIL_CLOSE, into=rdx)
    a.call(cons, rsi, rdx)
    a.call(new_top_level_closure, rax, Type.FUNCTION, state.prelude)
    a.call(store, Builtin(rsi).closure.address, rax)
    a.ret()


def compile_first_definitions(a: Asm) -> None:
    """Every run needs those before the pause. Compiled together, they are made executable by one system call."""
    with a.loop() as paused:
        a.call(_load_definition)
        a.jump_if(zero(rax), paused)
        a.call(compile_function, Closure(rax).function)
    a.call(seal_code)


@routine(moves_stack=True)
def _load_another(a: Asm) -> None:
    """On the process's stack, which is idle and large: an overflow here would leave the stream half read."""
    own_stack = r14
    a.mov(own_stack, rsp)
    a.mov(rsp, state.process_stack)
    a.call(_load_definition, into=())
    a.mov(rsp, own_stack)
    a.ret()


@routine(returns=rax, context=VARIABLES, collects=True, fast=True)
def run_lisp(a: Asm, builtin: Reg = rbx, count: Reg = ecx) -> None:
    """The entry, or the routine, of whatever the prelude defines."""
    with a.cold(zero(Builtin(builtin).closure)):
        a.call(gather, count)
        with a.do_while(zero(Builtin(builtin).closure)):
            a.call(_load_another)
        a.jmp(call_with_list, Builtin(builtin).closure, rax)
    a.mov(builtin, Builtin(builtin).closure)
    a.jmp(entry, builtin, count, via=Applicable(builtin).entry)
