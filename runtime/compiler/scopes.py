"""What the resolver knows of names. `state.scope` is the innermost open Scope.

A `set` is only discovered when the resolver reaches it. If it surely runs once, and no inner function has looked for
its name yet, the variable starts there. Otherwise it is EARLY: it exists from the start of its scope, unset.
"""

from asmgen.builder import Asm
from asmgen.conditions import ZERO, any_bits, below, counts_down, equal, zero
from asmgen.operands import Reg, al, bl, dl, ecx, edx, esp, r8, r9, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.compiler.cells import cell_flags, cell_of, is_syntax
from runtime.compiler.nodes import (
    Assignment,
    Kind,
    Lambda,
    Node,
    Reference,
    Scope,
    ScopeKind,
    Use,
    Variable,
    finds_variable,
    is_kind,
    new_node,
    new_short_node,
    uses,
)
from runtime.heap.allocate import prepend, store
from runtime.heap.stacks import reserve_stack
from runtime.layout.memory import LARGEST_STACK
from runtime.layout.objects import CellFlag, Function, Pair
from runtime.layout.state import state
from runtime.layout.tags import NIL, is_object
from runtime.values.lists import is_member, is_proper

MOST_SCOPES = 1 << 14  # a name is looked for in each, so deeper nesting is a stack-overflow and not an endless wait
MOST_VARIABLES = 1 << 14  # in one scope, likewise


@routine()
def open_scope(a: Asm, kind: Reg = bl, variables: Reg = rax) -> None:
    a.call(new_node, Kind.SCOPE, variables, state.scope, NIL)
    a.mov(Scope(rax).option, kind)
    a.mov(state.scope, rax)
    a.ret()


@routine(returns=rax)
def close_scope(a: Asm, body: Reg = rax) -> None:
    """Gives the scope as a node."""
    scope = rdx
    a.mov(scope, state.scope)
    a.push(Scope(scope).link)
    a.pop(state.scope)
    a.call(store, Scope(scope).link.address, body)
    a.load(rax, scope)
    a.ret()


@routine(returns=rax)
def declare(a: Asm, name: Reg = rax, scope: Reg = rbx) -> None:
    a.call(new_short_node, Kind.VARIABLE, name, 0)
    a.call(prepend, Scope(scope).variables.address, rax)
    a.ret()


@routine(returns=rax)
def mention(a: Asm, name: Reg = rax, use: Reg = dl) -> None:
    """Mark every variable that a name may stand for, and give a reference to it."""
    scope, innermost, variable, scopes_left = rbx, r8, rcx, r9.dword
    a.load(innermost, 0)
    a.load(scopes_left, MOST_SCOPES)
    a.mov(scope, state.scope)
    with a.while_(is_object(scope)) as settled:
        with a.if_(~counts_down(scopes_left)):
            a.call(reserve_stack, LARGEST_STACK)
        with a.if_(equal(Scope(scope).option, ScopeKind.BOUNDARY)):
            a.or_(use, Use.CAPTURED)
        with a.if_(finds_variable.holds(name, Scope(scope).variables)):
            a.or_(Variable(variable).flags, use)
            a.move_if(zero(innermost), innermost, variable)
            a.jump_if(~uses(variable, Use.EARLY), settled)
        with a.if_(any_bits(use, Use.CAPTURED) & ~is_member.holds(name, Scope(scope).wanted)):
            a.call(prepend, Scope(scope).wanted.address, name)
        a.mov(scope, Scope(scope).link)
    a.load(edx, 0)
    with a.if_(~is_object(scope)):
        a.call(cell_of, state.module, name, into=rdx)
    a.jmp(new_node, Kind.REFERENCE, name, rdx, innermost)


@routine(returns=rdx, flag=ZERO)
def names_syntax(a: Asm, node: Reg = rax) -> None:
    """Whether a resolved form is known to be a special form or a macro, and which."""
    value, cell = rdx, rcx
    a.load(value, node)
    with a.if_(is_kind(node, Kind.REFERENCE)):
        a.mov(value, Reference(node).variable)
        with a.if_(is_object(value)):
            a.mov(value, Variable(value).syntax)
        with a.else_():
            a.mov(cell.dword, Reference(node).cell.dword)
            a.mov(value, Pair(cell).first)
            a.or_(cell_flags(cell), CellFlag.CALLED)
            with a.if_(is_syntax(value)):
                a.or_(cell_flags(cell), CellFlag.ASSUMED)
    with a.if_(is_syntax(value)):
        a.cmp(al, al)
        a.ret()
    a.load(value, 0)
    a.test(esp, esp)
    a.ret()


@routine(returns=rax)
def assignment(a: Asm, name: Reg = rax, value: Reg = rsi, use: Reg = dl) -> None:
    a.call(mention, name, use)
    a.mov(Node(rax).kind, Kind.ASSIGNMENT)
    a.mov(Assignment(rax).value, value)
    a.ret()


@routine(returns=rax)
def definition(a: Asm, name: Reg = rax, value: Reg = rsi, sure: Reg = edx) -> None:
    """A `set`. It is `sure` if it runs exactly once each time that its scope does."""
    scope, variable, use = rbx, rcx, r8.byte
    a.mov(use, 0)
    with a.if_(is_kind(value, Kind.LAMBDA)):
        a.mov(use, Use.PROCEDURE)
        a.mov(rdi, Lambda(value).function)
        a.call(store, Function(rdi).name.address, name)
    a.mov(scope, state.scope)
    with a.while_(is_object(scope) & ~below(Scope(scope).option, ScopeKind.THUNK)):
        a.mov(scope, Scope(scope).link)

    with a.if_(is_object(scope)):
        with a.if_(finds_variable.holds(name, Scope(scope).variables, into=(variable,))):
            a.or_(use, Use.ASSIGNED)
        with a.else_():
            a.call(is_proper, Scope(scope).variables, into=(ecx,))
            with a.if_(~below(ecx, MOST_VARIABLES)):
                a.call(reserve_stack, LARGEST_STACK)
            a.call(declare, name, scope, into=variable)
            with a.if_(is_member.holds(name, Scope(scope).wanted)):
                a.or_(use, Use.CAPTURED | Use.EARLY | Use.ASSIGNED)
            with a.if_(zero(sure)):
                a.or_(use, Use.EARLY | Use.ASSIGNED)
        a.or_(Variable(variable).flags, use)
        a.call(names_syntax, value)
        a.call(store, Variable(variable).syntax.address, rdx)
        a.jump_if(~any_bits(use, Use.ASSIGNED), new_short_node, Kind.BINDING, variable, value)
    a.call(assignment, name, value, 0)
    a.inc(Node(rax).option)
    a.ret()
