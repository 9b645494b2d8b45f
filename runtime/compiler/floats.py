"""Arithmetic on floats without a box for each step.

Once the program has made a float, an expression of `+ - * /` over variables and constants is compiled twice. The first
version works in xmm0, and checks that each variable holds a float. If one does not, the general version takes over.
"""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, above, below, equal, zero
from asmgen.operands import Reg, al, eax, ebx, ecx, edi, edx, qword, r10, rax, rbp, rbx, rcx, rdx, rsi, xmm0, xmm1
from asmgen.routine import routine
from asmgen.templates import NUMBER, TARGET
from runtime.compiler.callees import PRIMITIVE, is_among, is_inlined, load_operands
from runtime.compiler.frame import NO_PREFERENCE, emit_drop, emit_first, hold, is_simple
from runtime.compiler.inlines import inlined_address
from runtime.compiler.nodes import Kind, is_kind, is_node, new_short_node
from runtime.compiler.patch import emit, emit_jump, emit_plain, land
from runtime.compiler.support import compare_floats
from runtime.compiler.templates import JUMP, JUMP_IF_TRUTHY, SET_DETAILS, call_helper, template
from runtime.heap.allocate import cons
from runtime.layout.objects import WORD, Builtin, Float, Object, Pair, has_type
from runtime.layout.state import state
from runtime.layout.tags import Type, is_integer, is_object, is_pair
from runtime.values.lists import each_of
from runtime.values.numbers import are_numbers, box_float

DEEPEST = 6 * WORD  # each level has a word of `state.scratch` for its left operand
OPERATORS = ("*", "-", "+", "/")

UNLESS_OBJECT = template(lambda a: (~is_object(rax)).jump(a, TARGET))
UNLESS_FLOAT = template(lambda a: (~equal(Object(rax).type, Type.FLOAT)).jump(a, TARGET))
UNBOX = template(lambda a: a.movq(xmm0, Float(rax).bits))
UNBOX_SECOND = template(lambda a: a.movq(xmm1, Float(rax).bits))
SET_ASIDE = template(lambda a: a.movq(qword[rbp + NUMBER], xmm0))


@template
def TAKE_BACK(a: Asm) -> None:
    a.movups(xmm1, xmm0)
    a.movq(xmm0, qword[rbp + NUMBER])


OPERATE = template(lambda a: a.mulsd(xmm0, xmm1))
template(lambda a: a.subsd(xmm0, xmm1))
template(lambda a: a.addsd(xmm0, xmm1))
template(lambda a: a.divsd(xmm0, xmm1))
BOX = template(lambda a: call_helper(a, box_float))
COMPARE_FLOATS = template(lambda a: call_helper(a, compare_floats))


@routine(flag=CARRY)
def _any_is_opaque(a: Asm, nodes: Reg = rsi, level: Reg = edi) -> None:
    """Whether one of them is more than arithmetic on variables and constants."""
    node, operands = rbx, rax
    with a.block() as opaque:
        with each_of(a, nodes, node), a.if_(~is_simple.holds(node)):
            a.jump_if(above(level, DEEPEST) | ~is_kind(node, Kind.CALL) | ~is_inlined.holds(node), opaque)
            a.jump_if(~is_among(OPERATORS[0], OPERATORS[-1]), opaque)
            load_operands(a, node, operands)
            a.mov(rcx, Pair(operands).rest)
            a.jump_if(~is_pair(rcx) | (is_integer(Pair(operands).first) & is_integer(Pair(rcx).first)), opaque)
            a.return_if(_any_is_opaque.holds(operands, level + WORD))
        a.ret()  # the loop's test has cleared the carry
    a.stc()
    a.ret()


@routine(returns=rax)
def _hold_opaque(a: Asm, nodes: Reg = rax) -> None:
    """Evaluate operands until those that are left are plain arithmetic."""
    a.return_if(~_any_is_opaque.holds(nodes, 0))
    a.mov(rsi, Pair(nodes).rest)
    a.call(hold, Pair(nodes).first, NO_PREFERENCE)
    with a.if_(is_node(rax)):
        a.call(new_short_node, Kind.HELD, rax, 0)
    a.call(_hold_opaque, rsi, into=rdx)
    a.jmp(cons, rax, rdx)


@routine(returns=edx)
def _emit_unboxed(a: Asm, operands: Reg = rsi, failed: Reg = edx, slot: Reg = edi, primitive: Reg = PRIMITIVE) -> None:
    """Leaves the result in xmm0, or for a comparison its operands in xmm0 and xmm1."""
    node, unbox = rbx, r10.dword
    a.load(unbox, UNBOX)
    with each_of(a, operands, node):
        with a.if_(is_simple.holds(node)):
            with a.if_(is_integer(rax)):
                a.call(are_numbers, rax, rax)
                a.call(box_float)
            a.call(emit_first, rax)
            with a.if_(~has_type(rax, Type.FLOAT)):
                a.call(emit_jump, UNLESS_OBJECT, failed)
                a.call(emit_jump, UNLESS_FLOAT, failed)
            a.call(emit_plain, unbox.byte)
        with a.else_():
            with a.if_(~equal(unbox, UNBOX)):
                a.call(emit, SET_ASIDE, slot)
            a.call(is_inlined, node, into=(rcx,))
            load_operands(a, node, rax)
            a.call(_emit_unboxed, rax, failed, slot + WORD, rcx)
            with a.if_(~equal(unbox, UNBOX)):
                a.call(emit, TAKE_BACK, slot)
        with a.if_(~equal(unbox, UNBOX) & is_among(OPERATORS[0], OPERATORS[-1])):
            a.lea(eax, primitive - inlined_address(OPERATORS[0]) + OPERATE * Builtin.size)
            a.shr(eax, Builtin.size.bit_length() - 1)
            a.call(emit_plain, al)
        a.load(unbox, UNBOX_SECOND)
    a.ret()


@routine(returns=(rsi, edx, ecx), context=(PRIMITIVE,))
def emit_for_floats(a: Asm, operands: Reg = rsi, label: Reg = edx, depth: Reg = edi) -> None:
    """The first version, if there is to be one. Gives the operands for the second, and in ecx a label for its end."""
    done, failed = ecx, ebx
    a.load(done, 0)
    a.return_if(zero(state.has_floats) | ~(is_among(OPERATORS[0], OPERATORS[-1]) | is_among("<", "=")))
    a.mov(rax, Pair(operands).rest)
    a.return_if(is_integer(Pair(rax).first))  # most likely counting
    a.call(_hold_opaque, operands, into=operands)
    a.call(_emit_unboxed, operands, 0, state.scratch.address.offset, PRIMITIVE, into=failed)
    a.call(emit_drop, depth)
    with a.if_(below(PRIMITIVE.dword, inlined_address("<"))):
        a.call(emit_plain, BOX)
    with a.else_():
        a.call(emit, SET_DETAILS, Builtin(PRIMITIVE).variant)
        a.call(emit_plain, COMPARE_FLOATS)
        a.call(emit_jump, JUMP_IF_TRUTHY, label)
    a.call(emit_jump, JUMP, 0, into=done)
    a.call(land, failed)
    a.ret()
