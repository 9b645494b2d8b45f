"""From forms to nodes. Macros run here, so this may collect; nodes are built from the leaves up to spare the barrier.

`sure` says that the form runs exactly once each time that the innermost scope does.
"""

from asmgen.builder import Asm
from asmgen.conditions import ZERO, Flag, below, bit, equal, greater, negative, zero
from asmgen.operands import Reg, al, cl, eax, ecx, edx, esi, esp, qword, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.compiler.inlines import inlined_address
from runtime.compiler.nodes import Kind, Node, Reference, Scope, ScopeKind, is_kind, new_node, new_short_node
from runtime.compiler.scopes import close_scope, declare, mention, names_syntax, open_scope
from runtime.heap.allocate import cons, store, zeroed
from runtime.heap.stacks import check_stack
from runtime.hooks import Hook, ask, builtin_address, uncompiled
from runtime.layout.objects import Builtin, Function, Pair, has_type
from runtime.layout.registers import ARGUMENTS, HEAP_NEXT
from runtime.layout.state import state
from runtime.layout.tags import CALLABLE_TAG, INTEGER_SHIFT, NIL, OBJECT_TAG, Type, is_pair, is_unset
from runtime.values.equality import type_of
from runtime.values.lists import each_of, is_proper, position_of, reverse_onto, singleton


@routine(abstract=True, returns=rax, collects=True)
def _special_form(a: Asm, operands: Reg = rax, sure: Reg = edx, form: Reg = rbx, variant: Reg = ecx) -> None:
    """Resolves a proper list of operands whose count suits the form."""


@routine(returns=rax)
def call_builtin(a: Asm, builtin: Reg = edx, operands: Reg = rax) -> None:
    a.call(is_proper, operands, into=esi)
    a.call(cons, builtin.qword, operands)
    a.jmp(new_node, Kind.CALL, 0, rax, rsi)


@routine(returns=rax)
def call_hook(a: Asm, hook: Reg = edx, operand: Reg = rax) -> None:
    a.call(singleton, operand)
    a.jmp(call_builtin, hook, rax)


@routine(returns=rax)
def malformed(a: Asm, form: Reg = rbx) -> None:
    """It is an error only if it runs."""
    a.jmp(call_hook, builtin_address(Hook.MALFORMED), form)


@routine(returns=rax, collects=True)
def _resolve_operands(a: Asm, forms: Reg = rax, registers_left: Reg = edx) -> None:
    """Past the registers, the operands become one that builds their list."""
    a.return_if(~is_pair(forms))
    a.call(resolve_operand, Pair(forms).first, into=rsi)
    a.dec(registers_left)
    a.call(_resolve_operands, Pair(forms).rest, registers_left)
    a.jump_if(~negative(registers_left), cons, rsi, rax)
    with a.if_(~is_pair(rax)):
        a.call(singleton, NIL)
    a.call(cons, rsi, rax)
    a.call(call_builtin, inlined_address("construct"), rax)
    a.jmp(singleton, rax)


@routine(returns=rax, collects=True)
def resolve_head(a: Asm, form: Reg = rax) -> None:
    """The first element of a list. A name that a quasiquote wrote there means what it means at home."""
    position = rdx
    a.call(position_of, form, into=position)
    with a.if_(greater(position, 0)):
        a.mov(state.position, position)
    a.call(resolve_operand, Pair(form).first)
    a.neg(position)
    a.sar(position, INTEGER_SHIFT)
    with a.if_(greater(position, 0) & ~is_unset(Pair(position).first)):
        a.mov(Reference(rax).cell, position)
    a.ret()


@routine(returns=rax, collects=True)
def _resolve_list(a: Asm, form: Reg = rbx, sure: Reg = edx) -> None:
    operator, syntax, count = rsi, rdi, ecx
    a.call(resolve_head, form, into=operator)
    with a.if_(is_kind(operator, Kind.REFERENCE)):
        a.inc(Node(operator).option)
    a.jump_if(~is_proper.holds(Pair(form).rest), malformed, form)

    with a.if_(~names_syntax.holds(operator, into=syntax)):
        a.call(_resolve_operands, Pair(form).rest, len(ARGUMENTS))
        a.call(cons, operator, rax)
        a.jmp(new_node, Kind.CALL, form, rax, count.qword)

    special = Builtin(syntax - (OBJECT_TAG - CALLABLE_TAG))
    with a.if_(equal(special.type, Type.SPECIAL)):
        a.jump_if(~accepts_count(a, special, count), malformed, form)
        a.mov(esi, special.routine.dword)
        with a.if_(zero(special.accepts)):
            a.jmp(_special_form, Pair(form).rest, sure, form, special.variant, via=rsi)
        a.sub(syntax, OBJECT_TAG - CALLABLE_TAG)  # as the function that expands it
    with a.saved(state.scope, state.position, state.module):
        a.call(ask, Hook.EXPAND, syntax, form)
    a.and_(qword[HEAP_NEXT], 0)  # so that a pair just made seems to have no position
    a.call(resolve, rax, sure)
    a.call(check_stack)  # keeps this frame, so that a macro that expands for ever overflows
    a.ret()


def accepts_count(a: Asm, builtin: Builtin, count: Reg) -> Flag:
    """Uses eax."""
    a.load(eax, 7)
    a.move_if(below(count, eax), eax, count)
    a.add(eax, 8 * Builtin.counts.offset)
    return bit(builtin.type.dword, eax)


@routine(returns=rax, collects=True)
def resolve(a: Asm, form: Reg = rax, sure: Reg = edx) -> None:
    a.call(check_stack)
    with a.if_(is_pair(form)):
        with a.saved(state.position):
            a.call(_resolve_list, form, sure)
        a.ret()
    a.call(type_of, form)
    a.jump_if(equal(cl, Type.SYMBOL), mention, form, 0)
    a.jump_if(equal(cl, Type.VECTOR) | equal(cl, Type.TABLE), call_hook, builtin_address(Hook.COPY_LITERAL), form)
    a.ret()


@routine(returns=rax, collects=True)
def resolve_operand(a: Asm, form: Reg = rax) -> None:
    a.jmp(resolve, form, 0)


@routine(returns=rax, collects=True)
def resolve_body(a: Asm, forms: Reg = rax, sure: Reg = edx) -> None:
    a.return_if(~is_pair(forms))
    a.mov(rbx, Pair(forms).rest)
    a.call(resolve, Pair(forms).first, sure)
    a.return_if(~is_pair(rbx))
    a.call(resolve_body, rbx, sure, into=rdx)
    a.jmp(new_short_node, Kind.SEQUENCE, rax, rdx)


@routine(returns=rax, flag=ZERO)
def makes_function(a: Asm, form: Reg = rbx, kind: Reg = al, module: Reg = rdx) -> None:
    """Holds if the form, (lambda PARAMETERS ...), has good parameters."""
    function, parameters, parameter = Function(rax), rsi, rcx
    a.call(zeroed, kind, Function.size)
    a.mov(function.entry.dword, uncompiled)
    a.mov(function.form, form)
    a.mov(function.module, module)
    a.mov(parameters, Pair(form).rest)
    a.mov(parameters, Pair(parameters).first)
    with each_of(a, parameters, parameter):
        with a.if_(is_pair(parameter) & ~is_pair(parameters)):
            a.return_if(~equal(Pair(parameter).rest, NIL))
            a.mov(parameter, Pair(parameter).first)
            a.inc(function.flags)
        with a.else_():
            a.inc(function.parameter_count.dword)
        with a.if_(~has_type(parameter, Type.SYMBOL)):
            a.test(esp, esp)
            a.ret()
    a.cmp(parameters, NIL)
    a.ret()


@routine(returns=rax, collects=True)
def resolve_function(a: Asm, function: Reg = rbx) -> None:
    """Sets its tree. Gives the names that it looks for outside."""
    parameters, sure = rsi, edx
    a.call(open_scope, ScopeKind.BOUNDARY, Function(function).captured)
    a.load(sure, 0)
    a.set_if(equal(Function(function).type, Type.FUNCTION), sure.byte)
    a.load(eax, ScopeKind.THUNK)
    a.sub(eax, sure)
    a.call(open_scope, al, NIL)
    a.mov(rdi, Function(function).form)
    a.mov(rdi, Pair(rdi).rest)
    a.mov(parameters, Pair(rdi).first)
    with each_of(a, parameters, rax):
        with a.if_(is_pair(rax)):
            a.mov(rax, Pair(rax).first)
        a.call(declare, rax, state.scope)
    a.mov(rax, state.scope)
    a.call(reverse_onto, Scope(rax).variables, NIL, into=parameters)
    a.call(resolve_body, Pair(rdi).rest, sure)
    a.call(close_scope, rax)
    a.call(cons, parameters, rax)
    a.call(store, Function(function).tree.address, rax)
    a.call(close_scope, 0)
    a.mov(rax, Scope(rax).wanted)
    a.ret()
