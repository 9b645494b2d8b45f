"""Inlined primitives, and tests fused with their branches."""

from asmgen.builder import Asm
from asmgen.conditions import SIGN, ZERO, above, equal, greater, negative, zero
from asmgen.operands import Reg, al, cl, eax, ecx, edi, edx, r10, rax, rbx, rdx, rsi
from asmgen.routine import routine
from runtime.compiler.arithmetic import DIVIDE_BY_RECIPROCAL
from runtime.compiler.callees import PRIMITIVE, ROW, is_among, is_inlined, load_operands
from runtime.compiler.floats import emit_for_floats
from runtime.compiler.frame import (
    NO_PREFERENCE,
    drop_to,
    emit_first,
    emit_node,
    emit_second,
    emit_slow_call,
    emit_value,
    hold_all,
    is_simple,
)
from runtime.compiler.inlines import InlineRow, inlined_address
from runtime.compiler.nodes import Application, Kind, Node, Sequence, is_kind
from runtime.compiler.patch import INVERT_BIT, UNLESS, emit, emit_jump, emit_plain, land
from runtime.compiler.templates import JUMP, JUMP_IF_TRUTHY, KEEP_MIDDLE_OPERAND, REJOIN, SWITCH
from runtime.heap.allocate import cons
from runtime.heap.stacks import check_stack
from runtime.layout.memory import IMAGE
from runtime.layout.objects import Builtin, Pair
from runtime.layout.state import state
from runtime.layout.tags import ANY_TAG, NIL, UNSET, integer, is_integer, is_pair, is_unset
from runtime.values.lists import each_of


@routine()
def _emit_reciprocal(a: Asm, divisor: Reg = rsi) -> None:
    """It has 62 bits, and is rounded up so that it has no tag. That is exact for a dividend of 56."""
    extra_bits = ecx
    a.bsr(extra_bits, divisor.dword)
    a.sub(extra_bits, 2)
    a.load(eax, 0)
    a.cdq()
    a.bts(edx, extra_bits)
    a.div(divisor)
    a.or_(al, ANY_TAG)
    a.call(emit_second, rax + 1)
    a.jmp(emit, DIVIDE_BY_RECIPROCAL, extra_bits)


@routine(returns=edx, context=(PRIMITIVE, ROW))
def _operate(a: Asm, call: Reg = rbx, operand: Reg = rax, label: Reg = edx, depth: Reg = edi) -> None:
    """Apply the primitive to rax and an operand, or UNSET for none, having cut the frame back to `depth`."""
    row, number = InlineRow(ROW), rsi
    a.movsxd(number, operand.dword)
    a.load(ecx, row.with_number)
    divides = is_among("/", "modulo")
    with a.if_(zero(ecx) | ~is_integer(operand) | ~equal(number, operand) | (divides & ~greater(number, 0))):
        a.mov(cl, row.code)
        with a.if_(~is_unset(operand)):
            a.call(emit_second, operand)
    a.call(drop_to, depth)
    with a.if_(divides & ~equal(cl, row.code)):
        a.call(_emit_reciprocal, number)
    a.call(emit, cl, number.dword)
    is_predicate = ~zero(row.jump)
    with a.if_(is_predicate):
        a.call(emit_jump, row.jump, label)

    a.load(edi, IMAGE)
    a.mov(edi.word, row.slow)
    a.return_if(zero(edi.word))
    a.call(emit_plain, SWITCH)
    with a.if_(~equal(cl, row.code)):
        a.call(emit_second, number)
    a.call(emit_slow_call, call, edi, PRIMITIVE.dword)
    with a.if_(is_predicate):
        a.call(emit_jump, JUMP_IF_TRUTHY, label)
    a.jmp(emit_plain, REJOIN)


@routine(returns=rax, flag=ZERO)
def _all_simple(a: Asm, nodes: Reg = rax) -> None:
    a.return_if(~is_pair(nodes))
    a.mov(rdx, Pair(nodes).rest)
    a.return_if(~is_simple.holds(Pair(nodes).first))
    a.return_if(~_all_simple.holds(rdx, into=rdx))
    a.call(cons, rax, rdx)
    a.xor(edx, edx)
    a.ret()


@routine(returns=edx, context=(PRIMITIVE, ROW))
def _emit_chain(a: Asm, call: Reg = rbx, operands: Reg = rsi, label: Reg = edx, depth: Reg = edi) -> None:
    """A comparison of more than two operands. When every link holds, rax is left with something truthy."""
    failed, done = r10.dword, ecx
    a.call(hold_all, operands, NO_PREFERENCE, into=operands)
    a.load(failed, UNLESS)
    with each_of(a, operands, rax), a.if_(is_pair(operands)):
        a.call(emit_first, rax)
        a.call(_operate, call, Pair(operands).first, failed, state.depth, into=failed)
    a.call(emit_jump, JUMP, 0, into=done)
    a.call(land, failed)
    a.call(emit_first, NIL)
    a.call(land, done)
    a.call(drop_to, depth)
    a.jmp(emit_jump, JUMP_IF_TRUTHY, label)


@routine(returns=edx, context=(PRIMITIVE, ROW))
def emit_inline(a: Asm, call: Reg = rbx, label: Reg = edx) -> None:
    """Every operand is evaluated before the first operation, which may signal."""
    operands, depth, done = rsi, edi, r10.dword
    a.mov(depth, state.depth)
    load_operands(a, call, operands)
    with a.if_(negative(InlineRow(ROW).arity) & equal(Application(call).count.byte, 1)):
        # Negation. Subtracting from zero would lose the sign of a float's zero.
        a.call(cons, integer(-1), operands, into=operands)
        a.sub(ROW.dword, InlineRow.size)
        a.sub(PRIMITIVE.dword, Builtin.size)
    with a.if_(is_among("<", "=") & above(Application(call).count.byte, 2)):
        a.jmp(_emit_chain, call, operands, label, depth)
    a.call(emit_for_floats, operands, label, depth, into=(operands, label, done))
    with a.if_(_all_simple.holds(Pair(operands).rest)):
        a.xchg(rax, operands)
        a.call(emit_value, Pair(rax).first)
    with a.else_():
        a.call(hold_all, operands, NO_PREFERENCE)
        a.mov(operands, Pair(rax).rest)
        a.call(emit_first, Pair(rax).first)

    a.load(eax, UNSET)
    with each_of(a, operands, rax), a.if_(is_pair(operands)):
        with a.if_(negative(InlineRow(ROW).arity)):
            a.call(_operate, call, rax, label, state.depth)
        with a.else_():
            a.call(emit_second, rax)
            a.call(emit_plain, KEEP_MIDDLE_OPERAND)
    a.call(_operate, call, rax, label, depth)
    a.call(land, done)
    a.ret()


@routine(returns=edx)
def branch(a: Asm, node: Reg = rbx, label: Reg = edx) -> None:
    """Jump to the label if the node is truthy, or with UNLESS if it is falsy."""
    a.call(check_stack)
    with a.if_(is_kind(node, Kind.LOGIC)):
        short_circuit = eax
        a.movzx(short_circuit, Node(node).option)
        a.shl(short_circuit, INVERT_BIT)
        a.mov(ecx, short_circuit)
        a.xor(ecx, label)
        with a.if_(~SIGN):
            a.call(branch, Sequence(node).first, label)
            a.jmp(branch, Sequence(node).second, label)
        a.call(branch, Sequence(node).first, short_circuit, into=short_circuit)
        a.call(branch, Sequence(node).second, label)
        a.call(land, short_circuit)
        a.ret()
    with a.if_(is_kind(node, Kind.CALL) & is_inlined.holds(node) & ~zero(InlineRow(ROW).jump)):
        a.jump_if(~equal(PRIMITIVE.dword, inlined_address("not")), emit_inline, node, label)
        load_operands(a, node, rax)
        a.xor(label, UNLESS)
        a.call(branch, Pair(rax).first, label)
        a.xor(label, UNLESS)
        a.ret()
    a.call(emit_value, node)
    a.jmp(emit_jump, JUMP_IF_TRUTHY, label)


@routine()
def emit_either(a: Asm, test: Reg = rbx, then: Reg = rax, otherwise: Reg = rsi, tail: Reg = edx) -> None:
    failed, done = ecx, edi
    a.call(branch, test, UNLESS, into=failed)
    a.call(emit_node, then, tail)
    a.call(emit_jump, JUMP, 0, into=done)
    a.call(land, failed)
    a.call(emit_node, otherwise, tail)
    a.jmp(land, done)
