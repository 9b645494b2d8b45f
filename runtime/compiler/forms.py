"""The code for each kind of node but calls. While emitting, `state.scope` lists the variables in sight."""

from collections.abc import Iterator

from asmgen.builder import Asm
from asmgen.conditions import below, zero
from asmgen.operands import Reg, eax, ecx, edi, edx, rax, rbx, rcx, rdi, rsi
from asmgen.routine import Word, data, routine
from runtime.compiler.calls import emit_call, leave_cold
from runtime.compiler.frame import (
    bind,
    drop_to,
    emit_first,
    emit_home,
    emit_node,
    emit_second,
    emit_site_if_equal,
    emit_slow_call,
    emit_value,
    is_simple,
    live_registers,
    note_use,
)
from runtime.compiler.nodes import (
    Assignment,
    Binding,
    Choice,
    Kind,
    Lambda,
    Loop,
    Node,
    Reference,
    Scope,
    Sequence,
    Use,
    Variable,
    finds_variable,
    uses,
)
from runtime.compiler.operations import branch, emit_either
from runtime.compiler.patch import INVERT_BIT, emit, emit_jump, emit_plain, land, land_at
from runtime.compiler.support import slow_loop
from runtime.compiler.templates import (
    ADDRESS_BOX,
    COLD_IF_TRAP,
    INTO_RAX,
    INTO_RDX,
    JUMP,
    JUMP_IF_EQUAL,
    JUMP_IF_TRUTHY,
    JUMP_IF_UNEQUAL,
    LOAD_ABSOLUTE,
    LOAD_BOXED,
    NEW_CLOSURE,
    REJOIN,
    SET_CAPTURE,
    SET_GLOBAL,
    SET_REGISTER,
    STORE,
    TAKE_CLOSURE,
    TEST_UNSET,
)
from runtime.heap.allocate import cons, prepend, store
from runtime.layout.memory import IMAGE
from runtime.layout.objects import WORD, Closure, Function, Pair
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import NIL, UNSET, is_unset
from runtime.values.lists import each_of, is_member, reverse_onto

handler = routine()


@handler
def _emit_reference(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    """Try each binding of the name outward, until one that is surely set."""
    a.jump_if(is_simple.holds(node), emit_first, rax)
    done, further, variable = edx, rsi, rcx
    a.load(done, 0)
    a.mov(further, state.scope)
    with a.while_(finds_variable.holds(Reference(node).name, further)):
        a.call(emit_first, variable)
        a.jump_if(~uses(variable, Use.EARLY), land, done)
        a.call(emit_plain, TEST_UNSET + INTO_RAX)
        a.call(emit_jump, JUMP_IF_UNEQUAL, done)
    a.mov(eax, Reference(node).cell.dword)
    a.call(emit, LOAD_ABSOLUTE + INTO_RAX, Pair(rax).first.address)
    with a.if_(zero(Node(node).option)):
        a.call(emit_plain, TEST_UNSET + INTO_RAX)
        a.call(emit_site_if_equal, node)
        a.call(emit_plain, REJOIN)
    a.jmp(land, done)


@routine()
def _emit_store(a: Asm, variable: Reg = rax) -> None:
    with a.if_(uses(variable, Use.BOXED)):
        a.call(emit_home, variable, INTO_RDX)
        a.call(emit_plain, ADDRESS_BOX)
        a.jmp(emit_plain, STORE)
    a.call(note_use, variable)
    a.mov(edx, Node(variable).home.dword)
    a.jump_if(below(edx, len(VARIABLES)), emit, SET_REGISTER, edx)
    a.ret()


@handler
def _emit_assignment(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    done, further, variable, cell = edx, rsi, rcx, ecx
    defines = ~zero(Node(node).option)
    a.call(emit_value, Assignment(node).value)
    a.load(done, 0)
    a.mov(further, state.scope)
    with a.while_(finds_variable.holds(Assignment(node).name, further)):
        with a.if_(defines | ~uses(variable, Use.EARLY)):
            a.call(_emit_store, variable)
            a.jmp(land, done)
        a.call(emit_second, variable)
        a.call(emit_plain, TEST_UNSET + INTO_RDX)
        a.call(emit_jump, JUMP_IF_EQUAL, 0, into=edi)
        a.call(_emit_store, variable)
        a.call(emit_jump, JUMP, done)
        a.call(land, edi)
    a.mov(cell, Assignment(node).cell.dword)
    with a.if_(~defines & is_unset(Pair(cell).first)):
        a.call(emit, LOAD_ABSOLUTE + INTO_RDX, Pair(cell).first.address)
        a.call(emit_plain, TEST_UNSET + INTO_RDX)
        a.call(emit_site_if_equal, node)
        a.call(leave_cold, state.depth, done)
    a.call(emit, SET_GLOBAL, cell)
    a.jmp(land, done)


@routine()
def bring_into_sight(a: Asm, variable: Reg = rbx) -> None:
    a.jmp(prepend, state.scope.address, variable)


@handler
def _emit_binding(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    variable = rbx
    a.call(emit_value, Binding(node).value)
    a.mov(variable, Binding(node).variable)
    a.call(bind, variable)
    a.call(bring_into_sight, variable)
    a.jump_if(uses(variable, Use.BOXED), emit_plain, LOAD_BOXED + INTO_RAX)
    a.ret()


@handler
def _emit_choice(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    a.jmp(emit_either, Choice(node).test, Choice(node).then, Choice(node).otherwise, tail)


@handler
def _emit_sequence(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    a.call(emit_value, Sequence(node).first)
    a.jmp(emit_node, Sequence(node).second, tail)


@handler
def _emit_logic(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    decided = ecx
    a.call(emit_value, Sequence(node).first)
    a.movzx(decided, Node(node).option)
    a.shl(decided, INVERT_BIT)
    a.call(emit_jump, JUMP_IF_TRUTHY, decided, into=decided)
    a.call(emit_node, Sequence(node).second, tail)
    a.jmp(land, decided)


@handler
def _emit_loop(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    """What is live on the way in is needed by the next round, so it lives to the end."""
    top = ecx
    a.call(live_registers, 0, Loop(node).end.dword, into=())
    a.inc(state.clock)
    a.call(emit_jump, JUMP, 0)
    a.mov(top, state.here)
    a.call(emit_value, Loop(node).body)
    a.call(emit_plain, COLD_IF_TRAP)
    a.call(emit_slow_call, node, slow_loop, 0)
    a.call(emit_plain, REJOIN)
    a.call(land, edx)
    a.call(branch, Loop(node).test, 0)
    a.call(land_at, edx, top)
    a.mov(eax, state.clock)
    a.mov(Loop(node).end.dword, eax)
    a.jmp(emit_first, NIL)


@handler
def _emit_scope(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    depth, variables, variable = edi, rsi, rcx
    a.mov(depth, state.depth)
    with a.saved(state.scope):
        a.mov(variables, Scope(node).variables)
        with each_of(a, variables, variable), a.if_(uses(variable, Use.EARLY)):
            a.call(emit_first, UNSET)
            a.call(bind, variable)
            a.call(bring_into_sight, variable)
        a.call(emit_node, Scope(node).link, tail)
    a.jmp(drop_to, depth)


@handler
def _emit_lambda(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    variables, variable, captured, offset = rsi, rcx, rdi, edx
    a.mov(variables, state.scope)
    a.load(captured, NIL)
    a.load(offset, Closure.size)
    with each_of(a, variables, variable):
        with a.if_(uses(variable, Use.CAPTURED) & is_member.holds(Variable(variable).name, Lambda(node).free_names)):
            a.call(cons, variable, captured, into=captured)
            a.add(offset, WORD)
    a.call(reverse_onto, captured, NIL, into=variables)
    a.mov(rbx, Lambda(node).function)
    a.call(store, Function(rbx).captured.address, variables)
    a.call(emit_first, rbx)
    a.call(emit, NEW_CLOSURE, offset)
    a.load(offset, Closure.captures.offset - Closure.tag)
    with each_of(a, variables, rax):
        a.call(emit_home, rax, INTO_RAX)
        a.call(emit, SET_CAPTURE, offset)
        a.add(offset, WORD)
    a.jmp(emit_plain, TAKE_CLOSURE)


@handler
def _emit_return(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    a.jmp(emit_node, Sequence(node).first, 1)


HANDLERS = {
    Kind.REFERENCE: _emit_reference,
    Kind.ASSIGNMENT: _emit_assignment,
    Kind.BINDING: _emit_binding,
    Kind.CHOICE: _emit_choice,
    Kind.SEQUENCE: _emit_sequence,
    Kind.LOGIC: _emit_logic,
    Kind.LOOP: _emit_loop,
    Kind.SCOPE: _emit_scope,
    Kind.LAMBDA: _emit_lambda,
    Kind.RETURN: _emit_return,
    Kind.CALL: emit_call,
    Kind.HELD: _emit_reference,
}


@data
def handler_table() -> Iterator[Word]:
    return (Word(HANDLERS[kind] - IMAGE, 2) for kind in sorted(HANDLERS))
