"""Calls. The operator and operands are held first; only then are live registers pushed and arguments moved."""

from asmgen.builder import Asm
from asmgen.conditions import ZERO, above, below, equal, zero
from asmgen.operands import Reg, al, eax, ecx, edi, edx, esi, esp, r8, r9, r10, r11, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.compiler.callees import ROW, callee_of, is_inlined, load_operands
from runtime.compiler.frame import (
    NO_PREFERENCE,
    drop_to,
    emit_drop,
    emit_first,
    emit_second,
    emit_site_if_equal,
    hold,
    hold_all,
    live_registers,
    note_site,
    note_use,
)
from runtime.compiler.inlines import INLINES, InlineRow
from runtime.compiler.nodes import Application, Node, Use, is_node, uses
from runtime.compiler.operations import emit_either, emit_inline
from runtime.compiler.patch import emit, emit_jump, emit_plain, land
from runtime.compiler.templates import (
    ADDRESS_ELEMENT,
    CALL,
    COLD_UNLESS_ELEMENT,
    COPY_CALLEE,
    COPY_REGISTER,
    JUMP,
    LOAD_ELEMENT,
    POP_REGISTER,
    PUSH,
    PUSH_AND_TAIL_CALL_SIZE,
    PUSH_NUMBER,
    PUSH_REGISTER,
    SET_CALLEE,
    SET_COUNT,
    SET_REGISTER,
    STORE,
    SWITCH,
    TAIL_CALL,
    TEST_CALLABLE,
)
from runtime.hooks import Hook, builtin_address
from runtime.layout.objects import WORD, Applicable, Builtin, Pair
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import FALSE, TRUE, Type, is_callable, is_pair
from runtime.values.lists import each_of

CALLEE, HELD, TAIL, MARKING = r8, r9, r10.dword, r11.byte

# The two primitives after the inlined ones.
CALLED_SPECIALLY = ("yield", "apply")
YIELD, APPLY = (builtin_address(len(Hook) + len(INLINES) + index) for index in range(len(CALLED_SPECIALLY)))


@routine(flag=ZERO)
def _lives_in(a: Asm, held: Reg = rax, register: Reg = edx) -> None:
    with a.if_(is_node(held)):
        a.cmp(Node(held).home.dword, register)
        a.ret()
    a.test(esp, esp)
    a.ret()


@routine()
def _emit_move(a: Asm, held: Reg = rax, register: Reg = edx, copy: Reg = ecx) -> None:
    """By the template `copy` if it is in a register, else through rax and the template before that one."""
    with a.if_(is_node(held) & below(Node(held).home.dword, len(VARIABLES)) & ~uses(held, Use.BOXED)):
        a.call(note_use, held)
        a.mov(eax, Node(held).home.dword)
        with a.if_(equal(copy.byte, COPY_REGISTER)):
            a.lea(eax, register.qword + rax * 8)
        a.xchg(eax, copy)
        a.jmp(emit, al, copy)
    a.call(emit_first, held)
    assert (SET_REGISTER, SET_CALLEE) == (COPY_REGISTER - 1, COPY_CALLEE - 1)
    a.dec(copy)
    a.jmp(emit, copy.byte, register)


@routine()
def _move_arguments(a: Asm, arguments: Reg = rsi, register: Reg = edx) -> None:
    """One whose register a later one still occupies waits on the stack."""
    held = rbx
    a.return_if(~is_pair(arguments))
    a.mov(rax, Pair(arguments).first)
    a.mov(arguments, Pair(arguments).rest)
    with a.block() as moved:
        with a.if_(_lives_in.holds(rax, register)):
            a.call(note_use, rax)
            a.jmp(moved)
        a.load(held, rax)
        a.load(rdi, arguments)
        with each_of(a, rdi, rax), a.if_(_lives_in.holds(rax, register)):
            a.call(emit_first, held)
            a.call(emit_plain, PUSH)
            a.add(state.depth, WORD)
            a.call(_move_arguments, arguments, register + 1)
            a.sub(state.depth, WORD)
            a.jmp(emit, POP_REGISTER, register)
        a.call(_emit_move, held, register, COPY_REGISTER)
    a.inc(register)
    a.jmp(_move_arguments, arguments, register)


@routine(context=(CALLEE, HELD, TAIL))
def _emit_saving(a: Asm, call: Reg = rbx, live: Reg = ecx) -> None:
    """Make the call with the `live` registers pushed."""
    register = edx
    a.bsf(register, live)
    with a.if_(~ZERO):
        a.btr(live, register)
        a.call(emit, PUSH_REGISTER, register)
        a.add(state.depth, WORD)
        a.call(_emit_saving, call, live)
        a.sub(state.depth, WORD)
        a.jmp(emit, POP_REGISTER, register)

    a.call(_emit_move, CALLEE, 0, COPY_CALLEE)
    a.call(_move_arguments, HELD, 0)
    a.call(emit, SET_COUNT, Application(call).count.dword)
    a.inc(state.clock)
    with a.if_(~zero(TAIL)):
        a.call(emit_drop, 0)
        a.jmp(emit_plain, TAIL_CALL)
    a.mov(al, CALL)
    with a.if_(equal(CALLEE, YIELD)):
        a.mov(edx, state.here)
        a.call(emit, PUSH_NUMBER, rdx + PUSH_AND_TAIL_CALL_SIZE)
        a.mov(al, TAIL_CALL)
    a.call(emit_plain, al)
    a.jmp(note_site, call)


@routine(context=(CALLEE, HELD, TAIL, MARKING))
def _emit_real_call(a: Asm, call: Reg = rbx) -> None:
    a.load(ecx, 0)
    with a.if_(zero(TAIL)):
        a.call(live_registers, MARKING, 0)
    a.jmp(_emit_saving, call, ecx)


@routine()
def emit_call(a: Asm, call: Reg = rbx, tail: Reg = edx) -> None:
    depth, done, sample = edi, esi, rcx
    with a.if_(is_inlined.holds(call)):
        a.jump_if(zero(InlineRow(ROW).jump), emit_inline, call, 0)
        a.jmp(emit_either, call, TRUE, FALSE, tail)

    a.mov(TAIL, tail)
    a.mov(depth, state.depth)
    a.load(done, 0)
    a.call(callee_of, call, into=(CALLEE, sample))
    with a.if_(is_callable(CALLEE)):
        # A primitive that fails should find its caller on the stack.
        with a.if_(~zero(Builtin(CALLEE).counts) & ~equal(CALLEE, APPLY)):
            a.load(TAIL, 0)
        with a.else_(), a.if_(equal(Builtin(CALLEE).type.word, Type.BUILTIN) & ~zero(Builtin(CALLEE).closure)):
            a.mov(CALLEE, Builtin(CALLEE).closure)  # a function of the prelude that is loaded already
    with a.else_():
        a.call(hold, CALLEE, NO_PREFERENCE, into=CALLEE)
        a.call(emit_first, CALLEE)
        with a.saved(state.in_rax.qword):
            a.call(emit_plain, TEST_CALLABLE)
            a.call(emit_site_if_equal, call)
            a.call(leave_cold, depth, done, into=done)
    load_operands(a, call, rax)
    a.call(hold_all, rax, 0, into=HELD)

    # What may be a vector gets an inline path, and the ordinary call goes in the cold buffer.
    a.mov(MARKING, state.sharing.byte)
    a.mov(al, Type.VECTOR)
    with a.if_(is_callable(sample)):
        a.mov(al, Applicable(sample).type)
        with a.if_(~below(al, Type.VECTOR)):
            a.mov(MARKING, 0)
    a.mov(ecx, Application(call).count.dword)
    a.dec(ecx)
    with a.if_(~equal(al, Type.VECTOR) | above(ecx, 1)):
        a.call(_emit_real_call, call)
    with a.else_():
        a.call(emit_first, CALLEE)
        a.call(emit_second, Pair(HELD).first)
        a.call(emit_plain, COLD_UNLESS_ELEMENT)
        a.call(_emit_real_call, call)
        a.call(leave_cold, depth, done, into=done)
        a.mov(rcx, Pair(HELD).rest)
        a.mov(al, LOAD_ELEMENT)
        with a.if_(is_pair(rcx)):
            a.call(emit_plain, ADDRESS_ELEMENT)
            a.call(emit_first, Pair(rcx).first)
            a.mov(al, STORE)
        a.call(emit_plain, al)
    a.call(drop_to, depth)
    a.jmp(land, done)


@routine(returns=edx)
def leave_cold(a: Asm, depth: Reg = eax, label: Reg = edx) -> None:
    a.call(emit_drop, depth)
    a.call(emit_jump, JUMP, label)
    a.jmp(emit_plain, SWITCH)
