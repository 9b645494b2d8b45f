"""The special forms that the resolver knows. The others are expanded by the prelude."""

from asmgen.builder import Asm
from asmgen.conditions import ZERO, any_bits, equal, zero
from asmgen.operands import Reg, cl, ecx, edx, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.compiler.inlines import inlined_address
from runtime.compiler.nodes import Kind, Node, Scope, ScopeKind, Use, new_node, new_short_node
from runtime.compiler.resolve import (
    call_builtin,
    call_hook,
    makes_function,
    malformed,
    resolve_body,
    resolve_function,
    resolve_head,
    resolve_operand,
)
from runtime.compiler.scopes import assignment, close_scope, definition, open_scope
from runtime.compiler.support import return_boolean
from runtime.heap.allocate import cons
from runtime.hooks import Hook, builtin_address
from runtime.layout.objects import Function, Pair
from runtime.layout.state import state
from runtime.layout.tags import NIL, Type, is_pair
from runtime.values.equality import type_of
from runtime.values.lists import is_proper, singleton

special_form = routine(returns=rax, context=(rax, rdx, rbx, rcx), collects=True)
OPERANDS, FORM, VARIANT = rax, rbx, ecx


@routine(returns=(rax, rsi), collects=True)
def _resolve_next(a: Asm, operands: Reg = rsi) -> None:
    """Gives the first operand resolved, or nil if there is none, and the others."""
    a.load(rax, operands)
    a.return_if(~is_pair(operands))
    a.mov(operands, Pair(operands).rest)
    a.call(resolve_operand, Pair(rax).first)
    a.ret()


@special_form
def resolve_quote(a: Asm) -> None:
    a.mov(rax, Pair(OPERANDS).first)
    a.ret()


@special_form
def resolve_if(a: Asm) -> None:
    a.call(_resolve_next, OPERANDS, into=(rbx, rsi))
    a.call(_resolve_next, rsi, into=(rdx, rsi))
    a.call(_resolve_next, rsi)
    a.jmp(new_node, Kind.CHOICE, rbx, rdx, rax)


@special_form
def resolve_when(a: Asm) -> None:
    """Or `unless`, by the variant."""
    then, otherwise = rdx, rsi
    a.call(_resolve_next, OPERANDS)
    a.call(resolve_body, rsi, 0, into=then)
    a.load(otherwise, NIL)
    with a.if_(~zero(VARIANT)):
        a.xchg(then, otherwise)
    a.jmp(new_node, Kind.CHOICE, rax, then, otherwise)


@special_form
def resolve_while(a: Asm) -> None:
    a.call(_resolve_next, OPERANDS)
    a.call(resolve_body, rsi, 0, into=rdx)
    a.jmp(new_short_node, Kind.LOOP, rax, rdx)


@routine(returns=rax, collects=True)
def resolve_logic(a: Asm, operands: Reg = rax, is_and: Reg = ecx) -> None:
    with a.if_(~is_pair(operands)):
        return_boolean(a, ~zero(is_and))
    a.call(_resolve_next, operands)
    a.return_if(~is_pair(rsi))
    a.call(resolve_logic, rsi, is_and, into=rdx)
    a.call(new_short_node, Kind.LOGIC, rax, rdx)
    a.mov(Node(rax).option, is_and.byte)
    a.ret()


@routine(returns=rax, collects=True)
def resolve_cond(a: Asm, clauses: Reg = rax, form: Reg = rbx) -> None:
    test, then, further = rax, rdx, rdi
    a.return_if(~is_pair(clauses))
    a.mov(further, Pair(clauses).rest)
    a.mov(rsi, Pair(clauses).first)
    a.jump_if(~is_pair(rsi) | ~is_proper.holds(rsi), malformed, form)
    a.call(resolve_head, rsi)
    a.mov(rsi, Pair(rsi).rest)
    a.call(resolve_body, rsi, 0, into=then)
    a.call(resolve_cond, further, form, into=further)
    a.jump_if(~is_pair(rsi), new_short_node, Kind.LOGIC, test, further)
    a.jmp(new_node, Kind.CHOICE, test, then, further)


@routine(returns=(rax, rsi), flag=ZERO, collects=True)
def _names_value(a: Asm, operands: Reg = rax) -> None:
    """Whether the operands start with a name. Gives it, and the operand after it resolved."""
    name = rdi
    a.mov(name, Pair(operands).first)
    a.call(_resolve_next, Pair(operands).rest, into=(rsi,))
    a.load(rax, name)
    a.call(type_of, rax)
    a.cmp(cl, Type.SYMBOL)
    a.ret()


@routine(returns=rax, collects=True)
def resolve_set(a: Asm, operands: Reg = rax, sure: Reg = edx, form: Reg = rbx) -> None:
    a.jump_if(~_names_value.holds(operands), malformed, form)
    a.jmp(definition, rax, rsi, sure)


@special_form
def resolve_assignment(a: Asm) -> None:
    a.jump_if(~_names_value.holds(OPERANDS), malformed, FORM)
    a.jmp(assignment, rax, rsi, Use.ASSIGNED)


@routine(returns=rax, collects=True)
def _resolve_bindings(a: Asm, bindings: Reg = rax, body: Reg = rsi, form: Reg = rbx) -> None:
    a.jump_if(~is_pair(bindings), resolve_body, body, 1)
    a.mov(rdi, Pair(bindings).rest)
    a.call(resolve_set, bindings, 1, form)
    a.call(_resolve_bindings, Pair(rdi).rest, body, form, into=rdx)
    a.jmp(new_short_node, Kind.SEQUENCE, rax, rdx)


@special_form
def resolve_let(a: Asm) -> None:
    bindings = rax
    a.mov(rsi, Pair(OPERANDS).rest)
    a.mov(bindings, Pair(OPERANDS).first)
    a.jump_if(~is_proper.holds(bindings) | any_bits(ecx, 1), malformed, FORM)
    a.call(open_scope, ScopeKind.LET, NIL)
    a.call(_resolve_bindings, bindings, rsi, FORM)
    a.jmp(close_scope, rax)


@special_form
def resolve_lambda(a: Asm) -> None:
    """The variant is the Type of the function."""
    a.jump_if(~makes_function.holds(FORM, VARIANT.byte, state.module), malformed, FORM)
    a.push(state.position)
    a.pop(Function(rax).position)
    a.call(resolve_function, rax, into=rdx)
    a.jmp(new_short_node, Kind.LAMBDA, rax, rdx)


@special_form
def resolve_return(a: Asm) -> None:
    """In a thunk, the value is wrapped: the form that ran the thunk then returns in its turn."""
    scope = rbx
    a.call(_resolve_next, OPERANDS)
    with a.if_(is_pair(rsi)):
        a.call(resolve_body, rsi, 0, into=rdx)
        a.call(singleton, rdx, into=rdx)
        a.call(cons, rax, rdx)
        a.call(call_builtin, inlined_address("construct"), rax)
        a.call(call_hook, inlined_address("first"), rax)
    a.mov(scope, state.scope)
    with a.while_(zero(Scope(scope).option)):
        a.mov(scope, Scope(scope).link)
    with a.if_(equal(Scope(scope).option, ScopeKind.THUNK)):
        a.call(call_hook, builtin_address(Hook.RETURNING), rax)
    a.jmp(new_short_node, Kind.RETURN, rax, 0)
