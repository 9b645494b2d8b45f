"""Compiling a function at its first call.

Its code is a unit: hot code, then cold, in whole granules. For each granule, UNITS holds the unit's array, which is
(function . sites) and then the constants. A granule whose word there is 0 is free.
"""

from asmgen.builder import Asm
from asmgen.conditions import above, below, counts_down, equal, zero
from asmgen.operands import Reg, al, eax, ecx, edi, edx, esi, qword, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.arguments import call_with_list, gather
from runtime.compiler.forms import bring_into_sight
from runtime.compiler.frame import (
    IN_CLOSURE_BIT,
    bind,
    bind_in,
    bind_on_stack,
    emit_node,
    emit_return,
    emit_value,
    needs_box,
    occupy,
)
from runtime.compiler.nodes import Node
from runtime.compiler.patch import emit, emit_plain
from runtime.compiler.resolve import makes_function, resolve_function
from runtime.compiler.support import new_closure
from runtime.compiler.templates import (
    CHECK_COUNT,
    COLLECT_REST,
    ENTER,
    INTO_RAX,
    LOAD_CALLEE,
    LOAD_REGISTER,
    NEXT_ARGUMENT,
)
from runtime.heap.allocate import cons, store
from runtime.heap.spaces import grow
from runtime.hooks import uncompiled
from runtime.kernel import NO_EXECUTABLE_MEMORY, call_kernel, die
from runtime.layout.memory import CODE, GRANULE_BITS, PAGE, UNITS
from runtime.layout.objects import WORD, Array, Closure, Function, Pair, Vector
from runtime.layout.registers import ARGUMENTS, VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import NIL, Type, is_pair
from runtime.values.lists import each_of
from runtime.values.vectors import new_vector
from syscalls.constants import PROT_EXEC, PROT_READ, PROT_WRITE
from syscalls.numbers import Syscall

PIECE_OVERRUN = 16
CREDIT_PER_GRANULE = 1 << GRANULE_BITS


@routine()
def _emit_function(a: Asm, function: Reg = rbx) -> None:
    """One pass, from wherever `here` and `elsewhere` stand."""
    variables, variable, index = rsi, rcx, edx
    a.call(new_vector, 0)
    a.mov(state.constants, rax)
    a.inc(Vector(rax).count.dword)
    a.load(eax, 0)
    a.mov(state.clock.qword, rax)  # and the depth
    a.mov(state.sites, rax)
    a.lea(rdi, state.owners.address)
    a.load(ecx, len(VARIABLES) * WORD)
    a.rep_stosb()

    a.mov(variables, Function(function).captured)
    a.mov(state.scope, variables)
    a.load(index, 1 << IN_CLOSURE_BIT | Closure.captures.offset - Closure.tag)
    with each_of(a, variables, rax):
        a.mov(Node(rax).home.dword, index)
        a.add(index, WORD)

    a.mov(edx, Function(function).parameter_count.dword)
    a.call(emit, ENTER, edx)
    a.mov(al, Function(function).flags)
    a.add(al, CHECK_COUNT)
    assert COLLECT_REST == CHECK_COUNT + 1
    a.call(emit, al, edx)

    a.mov(rax, Function(function).tree)
    a.mov(variables, Pair(rax).first)
    a.push(Pair(rax).rest)
    a.pop(state.closure)  # the body's node is never an operand, so it is free to stand for the closure
    a.load(index, 0)
    with each_of(a, variables, variable):
        with a.if_(below(index, len(ARGUMENTS))):
            occupy(a, variable, index)
            with a.if_(needs_box(variable)):
                a.call(emit, LOAD_REGISTER + INTO_RAX, index)
                a.call(bind_in, variable, index)
        with a.else_():
            a.call(emit_plain, NEXT_ARGUMENT)
            a.call(bind_on_stack, variable)
        a.call(bring_into_sight, variable)
        a.inc(index)
    a.inc(state.clock)
    with a.if_(is_pair(Function(function).captured)):
        a.call(emit_plain, LOAD_CALLEE)
        a.call(bind, state.closure)

    # A thunk makes no tail call, so that a report can name its line.
    a.jump_if(equal(Function(function).type, Type.FUNCTION), emit_node, state.closure, 1)
    a.call(emit_value, state.closure)
    a.jmp(emit_return)


@routine(returns=eax)
def _claim_granules(a: Asm, count: Reg = edx) -> None:
    """Next fit. Gives the first one's number."""
    cursor, missing = eax, ecx
    a.mov(esi, state.granules)
    a.add(esi, count)
    a.call(grow, UNITS, rsi * WORD)
    a.shl(esi, GRANULE_BITS)
    a.call(grow, CODE, rsi)
    a.imul_by(ecx, count, CREDIT_PER_GRANULE)
    a.sub(state.credit, rcx)
    a.mov(cursor, state.next_granule)
    a.mov(missing, count)
    with a.do_while(~zero(missing)):
        a.dec(missing)
        a.move_if(~zero(qword[rax * WORD + UNITS]), missing, count)
        a.inc(cursor)
    a.mov(state.next_granule, cursor)
    with a.if_(above(cursor, state.granules)):
        a.mov(state.granules, cursor)
    a.sub(cursor, count)
    a.ret()


@routine()
def _protect(a: Asm, start: Reg = edi, granules: Reg = esi, protection: Reg = edx) -> None:
    """Code pages are never writable and executable at once."""
    a.shl(granules, GRANULE_BITS)
    a.add(granules, start)
    a.and_(start, -PAGE)
    a.sub(granules, start)
    call_kernel(a, Syscall.mprotect)
    a.jump_if(~zero(eax), die, NO_EXECUTABLE_MEMORY)
    a.ret()


@routine()
def seal_code(a: Asm) -> None:
    """Due between compiling and running. The kernel passes over the pages that are sealed already."""
    a.jmp(_protect, CODE, state.granules, PROT_READ | PROT_EXEC)


@routine()
def _compile(a: Asm, function: Reg = rbx) -> None:
    """The first pass finds each variable's last use. If continuations can be made, one more finds which need boxes."""
    passes, granules, first, hot_size = ecx, edx, eax, ecx
    a.and_(state.origin, 0)
    a.load(passes, 1)
    with a.if_(~zero(state.sharing)):
        a.inc(passes)
    with a.do_while(counts_down(passes)):
        a.and_(state.here.qword, 0)
        a.call(_emit_function, function)
    a.mov(hot_size, state.here)
    a.add(hot_size, PIECE_OVERRUN)
    a.mov(granules, state.elsewhere)
    a.lea(granules, rdx + rcx + PIECE_OVERRUN + (1 << GRANULE_BITS) - 1)
    a.shr(granules, GRANULE_BITS)
    a.call(_claim_granules, granules, into=first)

    a.lea(edi, rax * WORD + UNITS)
    a.shl(eax, GRANULE_BITS)
    a.add(eax, CODE)
    a.mov(Function(function).entry.dword, eax)
    a.mov(state.origin, eax)
    a.mov(state.here, eax)
    a.add(eax, hot_size)
    a.mov(state.elsewhere, eax)
    with a.if_(~zero(state.running)):  # nothing is sealed before the program starts
        a.call(_protect, state.origin, granules, PROT_READ | PROT_WRITE)
    a.call(_emit_function, function)

    a.and_(Function(function).tree, 0)
    a.call(cons, function, state.sites, into=rsi)
    a.mov(rax, state.constants)
    a.mov(rax, Vector(rax).items)
    a.mov(Array(rax).items, rsi)
    with a.while_(counts_down(granules)):
        a.call(store, rdi, rax)
        a.add(edi, WORD)
    a.ret()


@routine(collects=True)
def compile_function(a: Asm, function: Reg = rbx) -> None:
    # An expander that the resolver has called may be about to ask where the resolver stands.
    with a.saved(state.scope, state.position, state.module):
        with a.if_(~is_pair(Function(function).tree)):
            a.and_(state.scope, 0)
            a.push(Function(function).module)
            a.pop(state.module)
            a.push(Function(function).position)
            a.pop(state.position)
            a.call(resolve_function, function, into=())
        a.call(_compile, function)
    a.ret()


@routine(returns=rax, context=VARIABLES, collects=True)
def compile_and_call(a: Asm, closure: Reg = rbx, count: Reg = ecx) -> None:
    function, arguments = rsi, rax
    a.call(gather, count)
    a.mov(function, Closure(closure).function)
    with a.if_(equal(Function(function).entry.dword, uncompiled)):
        a.call(compile_function, function)
        a.call(seal_code)
    a.mov(ecx, Function(function).entry.dword)
    a.mov(Closure(closure).entry.dword, ecx)
    a.jmp(call_with_list, closure, arguments)


@routine(returns=rax)
def new_top_level_closure(a: Asm, form: Reg = rbx, kind: Reg = al, module: Reg = rdx) -> None:
    """Resolving waits for its first call. Gives nil if the parameters are malformed."""
    with a.if_(~makes_function.holds(form, kind, module)):
        a.load(eax, NIL)
        a.ret()
    a.call(new_closure, rax, Closure.size, into=rax)
    a.ret()
