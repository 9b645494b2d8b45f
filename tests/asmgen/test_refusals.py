"""What cannot be built, and where the blame goes."""

import linecache
import re

import pytest

from asmgen.call_table import CallTable
from asmgen.conditions import CARRY, ZERO, zero
from asmgen.errors import BuildError
from asmgen.operands import Label, byte, eax, ecx, qword, rax, rbp, rbx, rcx, rdx, rsp
from asmgen.records import Field, Record
from asmgen.routine import Word, data, routine
from tests.asmgen.machine import IMAGE, entry_of, linked


class Box(Record, tag=1):
    contents = Field()


@routine(collects=True)
def collect(a):
    a.ret()


@routine()
def spoil_rcx(a):
    a.load(rcx, 0)
    a.ret()


@routine(abstract=True, returns=rax)
def unbound(a, value=rax): ...


def build(*steps, **contract):
    """A routine of `steps` and a `ret`, which takes rax."""

    @routine(**contract)
    def subject(a, value=rax):
        for step in steps:
            step(a)
        a.ret()

    return linked(entry_of(lambda a: a.call(subject, 0)))


def refused(message):
    return pytest.raises(BuildError, match=re.escape(message))


def when_zero(step):
    def block(a):
        with a.if_(zero(rax)):
            step(a)

    return block


def test_an_undeclared_clobber():
    build(lambda a: a.call(spoil_rcx), clobbers=(rcx,))
    for step in (lambda a: a.load(ecx, 1), lambda a: a.call(spoil_rcx)):
        with refused("subject changes rcx, which it does not declare"):
            build(step, clobbers=())


def test_a_register_that_is_set_on_one_path_only():
    with refused("subject reads rcx, which may be unset"):
        build(when_zero(lambda a: a.load(rcx, 1)), lambda a: a.add(rax, rcx))


def test_a_result_that_is_never_set():
    with refused("subject reads rdx"):
        build(returns=rdx)


def test_an_argument_that_is_never_set():
    with refused("subject reads rbx"):
        build(lambda a: a.call(unbound, rbx, via=rax))


def test_a_result_that_a_tail_jump_loses():
    build(lambda a: a.jmp(spoil_rcx), returns=rax)
    with refused("subject returns rcx, which spoil_rcx may change"):
        build(lambda a: a.load(rcx, 1), lambda a: a.jmp(spoil_rcx), returns=rcx)


@pytest.mark.parametrize(
    ("steps", "contract"),
    [
        ([lambda a: a.adc(rax, 0)], {}),
        ([lambda a: a.stc(), lambda a: a.call(spoil_rcx), lambda a: a.return_if(CARRY)], {}),
        ([], {"flag": ZERO}),
        ([lambda a: a.jmp(spoil_rcx)], {"flag": ZERO}),
    ],
)
def test_flags_that_nothing_set(steps, contract):
    with refused("subject relies on flags that may be unset"):
        build(*steps, **contract)


def test_a_collection_that_is_not_declared():
    with refused("subject calls collect, which collects, but does not say so"):
        build(lambda a: a.call(collect))


def test_preserving_across_a_collection():
    with refused("subject collects, so it cannot keep registers"):
        build(collects=True, preserves=(rcx,))


def test_an_address_inside_an_object_across_a_collection():
    def keeping(address):
        steps = (lambda a: a.lea(rcx, address), lambda a: a.mov(rdx, rcx), lambda a: a.call(collect))
        build(*steps, returns=rdx, collects=True)

    keeping(Box.untagged(rax).tagged)
    with refused("rdx points inside an object that collect may move"):
        keeping(Box(rax).contents.address)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([lambda a: a.push(rax)], "the stack is off by 8 bytes"),
        ([lambda a: a.pop(rax), lambda a: a.push(rax)], "the stack is off by -8 bytes"),
        ([lambda a: a.sub(rsp, 16), lambda a: a.jmp(spoil_rcx)], "the stack is off by 16 bytes"),
        ([when_zero(lambda a: a.push(rax))], "two paths meet with different stack depths"),
    ],
)
def test_an_unbalanced_stack(steps, message):
    build(*steps, moves_stack=True)
    with refused(message):
        build(*steps)


def test_running_off_the_end():
    @routine()
    def start(a):
        a.return_if(zero(rsp))

    with refused("start runs off its end"):
        linked(start)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda a: a.else_().__enter__(), "else_ must follow an if_"),
        (lambda a: a.call(spoil_rcx, 1), "spoil_rcx takes 0 arguments, not 1"),
        (lambda a: spoil_rcx.holds(), "spoil_rcx answers in no flag"),
        (lambda a: a.call(unbound), "unbound is abstract, and nothing is bound to it"),
        (lambda a: a.jmp(Label("lost")), "the label lost is used but placed nowhere"),
        (lambda a: rax + rcx + rdx, "an address has at most a base, an index and a label"),
        (lambda a: a.mov(qword[rax], qword[rax]), "Keystone refuses"),
        (lambda a: a.mov(qword[rax], eax), "Keystone refuses"),
    ],
)
def test_misuse(step, message):
    with refused(message):
        build(step)


@pytest.mark.parametrize(
    "step",
    [
        lambda a: a.mov(byte[rax], 256),
        lambda a: a.mov(qword[rax], 1 << 31),
        lambda a: a.and_(rax, 0xFFFFFFFF),
        lambda a: a.push(0xFFFFFFFF),
        lambda a: a.mov(rax, qword[rax + (1 << 32)]),
        lambda a: a.mov(rax, qword[rax + rsp * 2]),
        lambda a: a.mov(rax, qword[rax + rax * 3]),
    ],
)
def test_operands_that_an_assembler_might_change_in_silence(step):
    with pytest.raises(BuildError, match=r"Keystone refuses|was encoded as"):
        build(step, moves_stack=True)


def test_a_binding_with_another_signature():
    with refused("spoil_rcx does not have the signature of unbound"):
        linked(entry_of(lambda a: a.call(unbound, 0)), bindings={unbound: spoil_rcx})


def test_an_address_too_wide_for_its_word():
    @data
    def table():
        return [Word(spoil_rcx + 0, 2)]

    with refused("does not fit in 2 bytes of table"):
        build(lambda a: a.load(eax, table))


def test_call_tables_that_cannot_work():
    with refused("a one-byte displacement"):
        CallTable(qword[rbp + 120], 2, IMAGE)
    with refused("a multiple of 64 KB"):
        CallTable(qword[rbp], 2, IMAGE + 4096)
    with refused("nothing fills the call table"):
        linked(entry_of(lambda a: None), table=CallTable(qword[rbp], 2, IMAGE))


def test_each_faulty_routine_is_reported_at_its_line():
    @routine()
    def other(a):
        a.inc(rbx)
        a.ret()

    def body(a):
        a.call(other)
        a.inc(rdx)

    with pytest.raises(BuildError) as caught:
        linked(entry_of(body))
    places = [message.split(":")[:2] for message in (str(caught.value), *caught.value.__notes__)]
    assert [linecache.getline(file, int(line)).strip() for file, line in places] == ["a.inc(rdx)", "a.inc(rbx)"]
