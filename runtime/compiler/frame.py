"""Where variables and waiting operands live.

A function is emitted several times over. A clock ticks whenever the emitter asks what is live, and each use of a
variable records the time; so from the second pass on, a register is free exactly when its owner's `last_use` has
passed. That is linear scan with no intermediate code. Every pass must tick alike, whatever it finds to be free.

A home is a register's number, the frame's depth just after a push, IN_CLOSURE and an offset, or a cell.
"""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, ZERO, Condition, above, any_bits, below, bit, counts_down, equal, zero
from asmgen.operands import Reg, al, eax, ebx, ecx, edi, edx, esi, rax, rbx, rcx, rdi, rdx, rsi, word
from asmgen.routine import routine
from runtime.compiler.nodes import (
    Application,
    Kind,
    Node,
    Reference,
    Sequence,
    Use,
    Variable,
    finds_variable,
    is_node,
    uses,
)
from runtime.compiler.patch import emit, emit_plain, is_writing
from runtime.compiler.support import MASK_BITS, slow_site
from runtime.compiler.templates import (
    CALL_TARGET,
    CHECK_STACK,
    COLD_IF_EQUAL,
    CONS,
    DROP,
    INTO_RAX,
    INTO_RDX,
    LOAD_ABSOLUTE,
    LOAD_BOXED,
    LOAD_FIELD,
    LOAD_PUSHED,
    LOAD_REGISTER,
    LOAD_SMALL,
    PUSH,
    RETURN,
    SET_DETAILS,
    SET_REGISTER,
)
from runtime.heap.allocate import cons, prepend
from runtime.heap.stacks import check_stack
from runtime.hooks import node_handlers
from runtime.layout.memory import CELLS, CODE, GRANULE_BITS, IMAGE, UNITS
from runtime.layout.objects import WORD, Array, Pair, Vector
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, is_pair, is_unset
from runtime.values.vectors import append_element

IN_CLOSURE_BIT = 29
NO_PREFERENCE = len(VARIABLES)
PUSHES_PER_CHECK = 16
ALL_VARIABLES = (1 << len(VARIABLES)) - 1


@routine(abstract=True)
def _handler(a: Asm, node: Reg = rbx, tail: Reg = edx) -> None:
    """Emits one kind of node, leaving its value in rax."""


@routine()
def emit_drop(a: Asm, depth: Reg = edx) -> None:
    """Code that cuts the frame back to `depth`."""
    a.neg(depth)
    a.add(depth, state.depth)
    a.jump_if(~ZERO, emit, DROP, depth)
    a.ret()


@routine()
def drop_to(a: Asm, depth: Reg = edx) -> None:
    a.call(emit_drop, depth)
    a.mov(state.depth, depth)
    a.ret()


@routine()
def emit_return(a: Asm) -> None:
    a.call(emit_drop, 0)
    a.jmp(emit_plain, RETURN)


@routine(preserves=(rbx,))
def emit_node(a: Asm, node: Reg = rax, tail: Reg = edx) -> None:
    a.call(check_stack)
    with a.if_(is_node(node)):
        a.load(rbx, node)
        a.movzx(ecx, Node(node).kind)
        a.load(eax, IMAGE)
        a.mov(eax.word, word[rcx * 2 + node_handlers])
        a.call(_handler, rbx, tail, via=rax)
    with a.else_():
        a.call(emit_load, node, INTO_RAX)
    with a.if_(~zero(tail)):
        a.call(emit_return)
    a.ret()


@routine()
def emit_value(a: Asm, node: Reg = rax) -> None:
    a.jmp(emit_node, node, 0)


@routine(returns=ecx)
def live_registers(a: Asm, mark: Reg = al, keep_until: Reg = edx) -> None:
    """Gives their mask. Each owner also gets the Use `mark`, and stays live until at least `keep_until`."""
    index, owner = esi, rdi
    a.load(ecx, 0)
    a.load(index, len(VARIABLES) - 1)
    with a.do_while(counts_down(index)):
        a.add(ecx, ecx)
        a.mov(owner, state.owners[index.qword])
        with a.if_(~zero(owner)):
            a.mov(ebx, Node(owner).last_use.dword)
            with a.if_(above(ebx, state.clock)):
                a.inc(ecx)
                a.or_(Node(owner).flags, mark)
                with a.if_(below(ebx, keep_until)):
                    a.mov(Node(owner).last_use.dword, keep_until)
    a.ret()


@routine(returns=ecx)
def tick(a: Asm) -> None:
    """Gives the mask of the registers that were live."""
    a.call(live_registers, 0, 0)
    a.inc(state.clock)
    a.ret()


@routine()
def emit_constant(a: Asm, value: Reg = rax, into: Reg = ecx) -> None:
    """Code holds no heap address: it reaches large constants through its unit."""
    a.movsxd(rdx, value.dword)
    with a.if_(equal(rdx, value)):
        a.jmp(emit, into + LOAD_SMALL, edx)
    a.mov(rsi, state.constants)
    a.call(append_element, rsi, value)
    a.mov(edx, state.origin)
    a.shr(edx, GRANULE_BITS - 3)
    a.add(edx, UNITS - (CODE >> GRANULE_BITS - 3))
    a.call(emit, into + LOAD_ABSOLUTE, edx)
    a.mov(edx, Vector(rsi).count.dword)
    a.jmp(emit, into + LOAD_FIELD, rdx * WORD - Array.tag)


@routine()
def note_use(a: Asm, held: Reg = rax) -> None:
    a.mov(edi, state.clock)
    with a.if_(above(edi, Node(held).last_use.dword)):
        a.mov(Node(held).last_use.dword, edi)
    a.ret()


@routine()
def emit_home(a: Asm, held: Reg = rax, into: Reg = ecx) -> None:
    """Load what a home holds, which may be a box."""
    home = edx
    a.call(note_use, held)
    a.mov(home, Node(held).home.dword)
    a.jump_if(below(home, len(VARIABLES)), emit, into + LOAD_REGISTER, home)
    with a.if_(~below(home, CELLS)):
        a.dec(home)
        a.jmp(emit, into + LOAD_ABSOLUTE, home)
    a.btr(home, IN_CLOSURE_BIT)
    with a.if_(CARRY):
        a.call(emit_home, state.closure, into)
        a.jmp(emit, into + LOAD_FIELD, home)
    a.neg(home)
    a.add(home, state.depth)
    a.jmp(emit, into + LOAD_PUSHED, home)


@routine()
def emit_load(a: Asm, simple: Reg = rax, into: Reg = ecx) -> None:
    """A constant, or anything that has a home. No other register changes."""
    a.jump_if(~is_node(simple), emit_constant, simple, into)
    a.call(emit_home, simple, into)
    a.jump_if(uses(simple, Use.BOXED), emit_plain, into + LOAD_BOXED)
    a.ret()


@routine()
def emit_first(a: Asm, simple: Reg = rax) -> None:
    a.jmp(emit_load, simple, INTO_RAX)


@routine()
def emit_second(a: Asm, simple: Reg = rax) -> None:
    a.jmp(emit_load, simple, INTO_RDX)


def needs_box(variable: Reg) -> Condition:
    return uses(variable, Use.ASSIGNED) & uses(variable, Use.CAPTURED | Use.CROSSES)


@routine()
def _box_if_needed(a: Asm, variable: Reg = rbx) -> None:
    a.return_if(~needs_box(variable))
    a.or_(Variable(variable).flags, Use.BOXED)
    a.call(emit_second, 0)
    a.jmp(emit_plain, CONS)


@routine()
def bind_on_stack(a: Asm, variable: Reg = rbx) -> None:
    """A pushed word is never assigned: a continuation may have copied it."""
    a.or_(Variable(variable).flags, Use.CROSSES)
    a.call(_box_if_needed, variable)
    a.call(emit_plain, PUSH)
    a.add(state.depth, WORD)
    a.mov(eax, state.depth)
    a.mov(Node(variable).home.dword, eax)
    a.jump_if(~any_bits(al, PUSHES_PER_CHECK * WORD - 1), emit_plain, CHECK_STACK)
    a.ret()


def occupy(a: Asm, variable: Reg, register: Reg) -> None:
    a.mov(Node(variable).home.dword, register)
    a.mov(state.owners[register.qword], variable)


@routine()
def bind_in(a: Asm, variable: Reg = rbx, register: Reg = edx) -> None:
    occupy(a, variable, register)
    a.call(_box_if_needed, variable)
    a.jmp(emit, SET_REGISTER, register)


@routine()
def bind_preferring(a: Asm, variable: Reg = rbx, preferred: Reg = edx) -> None:
    """Give the value in rax a home. The highest registers are the least likely to be needed for arguments."""
    free = ecx
    a.call(tick, into=free)
    a.xor(free, ALL_VARIABLES)
    a.jump_if(ZERO, bind_on_stack, variable)
    with a.if_(~bit(free, preferred)):
        a.bsr(preferred, free)
    a.jmp(bind_in, variable, preferred)


@routine()
def bind(a: Asm, variable: Reg = rbx) -> None:
    a.jmp(bind_preferring, variable, NO_PREFERENCE)


@routine(returns=rax, flag=ZERO)
def is_simple(a: Asm, node: Reg = rax) -> None:
    """Whether loading it runs no other code. If so, gives what to pass to `emit_load`."""
    with a.block() as simple:
        a.jump_if(~is_node(node), simple)
        with a.if_(equal(Node(node).kind, Kind.HELD)):
            a.mov(rax, Sequence(node).first)
            a.ret()
        a.return_if(~equal(Node(node).kind, Kind.REFERENCE))
        with a.if_(finds_variable.holds(Reference(node).name, state.scope)):
            a.return_if(uses(rcx, Use.EARLY))
            a.xchg(rax, rcx)
            a.ret()
        a.mov(ecx, Reference(node).cell.dword)
        a.mov(Node(node).home.dword, ecx)
        with a.if_(is_unset(Pair(rcx).first)):
            a.test(ecx, ecx)
            a.ret()
    a.xor(ecx, ecx)
    a.ret()


@routine(returns=rax)
def hold(a: Asm, node: Reg = rbx, preferred: Reg = edx) -> None:
    """Evaluate an operand and keep it for `emit_load`. Constants and variables that cannot change stay as they are."""
    with a.if_(is_simple.holds(node)):
        a.return_if(~is_node(rax))
        a.return_if(~uses(rax, Use.ASSIGNED) & below(Node(rax).home.dword, 1 << IN_CLOSURE_BIT))
    a.call(emit_value, node)
    a.call(bind_preferring, node, preferred)
    a.load(rax, node)
    a.ret()


@routine(returns=rax)
def hold_all(a: Asm, nodes: Reg = rax, preferred: Reg = edx) -> None:
    """Each prefers the register after that of the one before."""
    a.return_if(~is_pair(nodes))
    a.call(hold, Pair(nodes).first, preferred, into=rsi)
    a.inc(preferred)
    a.call(hold_all, Pair(nodes).rest, preferred)
    a.jmp(cons, rsi, rax)


@routine()
def note_site(a: Asm, node: Reg = rbx) -> None:
    """Record (return-address position form . variables) for error reports, and for operators known only then."""
    a.return_if(~is_writing())
    a.call(cons, Application(node).form, state.scope)  # or a reference's name
    a.call(cons, Node(node).position, rax, into=rdx)
    a.mov(eax, state.here)
    a.shl(rax, INTEGER_SHIFT)
    a.call(cons, rax, rdx)
    a.jmp(prepend, state.sites.address, rax)


@routine()
def emit_slow_call(a: Asm, node: Reg = rbx, helper: Reg = edx, primitive: Reg = eax) -> None:
    a.shl(primitive, MASK_BITS)
    a.call(tick)
    a.call(emit, SET_DETAILS, rax + rcx)
    a.call(emit, CALL_TARGET, helper)
    a.jmp(note_site, node)


@routine()
def emit_site_if_equal(a: Asm, node: Reg = rbx) -> None:
    """Leaves the emitter in the cold buffer."""
    a.call(emit_plain, COLD_IF_EQUAL)
    a.jmp(emit_slow_call, node, slow_site, 0)
