"""What goes into an image, and what each pass does to it."""

import pytest

from asmgen.call_table import CallTable
from asmgen.conditions import CARRY, SIGN, ZERO, counts_down
from asmgen.operands import Label, eax, ecx, qword, rax, rbp, rbx, rdx, rsp
from asmgen.routine import Word, data, routine
from asmgen.shrink.passes import NONE, Pass
from tests.asmgen.machine import BASE, IMAGE, MEMORY, entry_of, instructions, linked, output_of, results, write_and_exit


def pad(a, size):
    for _ in range(size):
        a.cld()


def calling(*callees):
    """An entry routine that calls each with zeros."""
    return entry_of(lambda a: [a.call(callee, *[0] * len(callee.parameters)) for callee in callees])


def lines_of(image, mnemonic):
    lines = (line for unit in image.units for line in unit.lines)
    return [line for line in lines if line.instruction and line.instruction.mnemonic == mnemonic]


@routine(returns=rax)
def double(a, number=rax):
    a.add(number, number)
    a.ret()


@pytest.mark.parametrize(
    ("backwards", "distance", "size"), [(False, 127, 2), (False, 128, 6), (True, 126, 2), (True, 127, 6)]
)
def test_a_branch_is_short_while_it_reaches(backwards, distance, size):
    def body(a):
        a.stc()
        with a.do_while(CARRY) if backwards else a.if_(~CARRY):
            pad(a, distance)

    assert [len(line.code) for line in lines_of(linked(entry_of(body), NONE), "jb")] == [size]


def test_a_branch_that_grows_can_push_another_out_of_reach():
    def body(a):
        near, far = Label(), Label()
        a.stc()
        CARRY.jump(a, near)
        CARRY.jump(a, far)
        pad(a, 125)
        a.place(near)
        pad(a, 3)
        a.place(far)

    assert [len(line.code) for line in lines_of(linked(entry_of(body), NONE), "jb")] == [6, 6]


def test_only_what_the_entry_reaches_is_linked():
    @data
    def unused():
        return [b"unused"]

    @data
    def used():
        return [b"used", Word(double + 0, 4)]

    def body(a):
        a.load(eax, used)
        a.ud2()
        a.load(eax, unused)

    image = linked(entry_of(body))
    assert {unit.name for unit in image.units} == {"start", "double", "used"}
    assert image.contents.endswith(b"used" + image.addresses[double].to_bytes(4, "little"))
    assert all(image.contents[line.address - BASE :].startswith(line.code) for line in lines_of(image, "ret"))


def test_the_busiest_routine_is_called_through_the_table(tmp_path):
    table = CallTable(qword[rbp + 8], 1, IMAGE)

    @routine(returns=rax)
    def busy(a, number=rax):
        for step in range(3):
            a.call(double)
            a.add(rax, step + 2)
        a.ret()

    def body(a):
        a.load(rbp, MEMORY.address)
        table.fill(a)
        a.call(busy, 1)
        a.mov(qword[rbp], rax)
        write_and_exit(a, MEMORY.address, 1)

    image = linked(entry_of(body), table=table, pinned=(rbp,))
    assert sorted(len(line.code) for line in lines_of(image, "call")) == [3, 3, 3, 5]
    assert output_of(image, tmp_path) == bytes([26])


@pytest.mark.parametrize(("fast", "inlined"), [(False, True), (True, False)])
def test_a_routine_that_is_called_once_is_inlined_unless_fast(fast, inlined):
    once = routine(returns=rax, fast=fast)(double.body)

    @routine(returns=rax)
    def outer(a, number=rax):
        a.call(once)
        a.inc(rax)
        a.ret()

    assert (once not in linked(calling(outer), Pass.INLINING).addresses) == inlined


@pytest.mark.parametrize(("moves_stack", "mnemonic"), [(False, "jmp"), (True, "call")])
def test_a_last_call_becomes_a_jump_unless_its_return_address_is_read(moves_stack, mnemonic):
    @routine(moves_stack=moves_stack)
    def inner(a):
        a.stc()  # a jump to a bare `ret` would become that `ret`
        a.ret()

    @routine()
    def outer(a):
        a.call(inner)
        a.ret()

    assert instructions(linked(calling(outer), Pass.JUMPS), outer)[0] == f"{mnemonic} inner"


def test_peepholes_drop_and_shorten_but_leave_fast_code_alone():
    def body(a, number=rax):
        a.mov(ecx, 1000)
        a.add(number, 1)
        a.ret()

    small, fast = (routine(returns=rax, fast=fast)(body) for fast in (False, True))
    image = linked(calling(small, fast), Pass.PEEPHOLES)
    assert instructions(image, small) == ["inc rax", "ret"]
    assert instructions(image, fast) == ["mov ecx, 0x3e8", "add rax, 0x1", "ret"]


@pytest.mark.parametrize("shrinker", [Pass.TAILS, Pass.OUTLINING])
def test_repeated_code_is_kept_once(shrinker):
    def variant(number):
        @routine(returns=rax)
        def body(a, value=rax):
            a.add(value, number)
            for factor in (1000, 2000, 3000):
                a.imul_by(value, value, factor)
            a.ret()

        return body

    assert len(lines_of(linked(calling(*map(variant, range(3))), shrinker), "imul ")) == 3


def saving_around(callee):
    def body(a):
        a.load(rbx, 7)
        for _ in range(6):
            a.call(callee, 2_000_000)

    return body


def test_a_callee_saves_what_its_callers_all_would():
    @routine()
    def spoil(a, count=ecx):
        a.mov(rbx, rsp)
        a.ret()

    entry = entry_of(lambda a: (saving_around(spoil)(a), a.inc(rbx)))
    assert [instructions(linked(entry, passes)).count("push rbx") for passes in (NONE, Pass.SAVES)] == [6, 1]


def test_a_loop_of_tail_jumps_takes_no_stack(tmp_path):
    @routine(returns=rax)
    def spin(a, count=ecx):
        a.mov(rbx, rsp)
        a.jump_if(counts_down(count), spin_again, count)
        a.mov(rax, rbx)
        a.ret()

    @routine(returns=rax)
    def spin_again(a, count=ecx):
        a.jmp(spin, count)

    assert results(saving_around(spin), tmp_path, rbx) == [7]


def test_a_hop_onto_a_branch_that_is_split_still_tests_it(tmp_path):
    @routine(returns=rax)
    def classify(a, number=rdx):
        untaken, twin, taken = Label(), Label(), Label()
        a.test(number, number)
        (~SIGN).jump(a, twin)  # can land on the next branch, which does what its twin does
        ZERO.jump(a, taken)  # is split, to share a far jump with the next
        a.place(untaken)
        SIGN.jump(a, taken)
        pad(a, 200)
        a.load(eax, 1)
        a.ret()
        a.place(twin)
        ZERO.jump(a, taken)
        a.jmp(untaken)
        a.place(taken)
        a.load(eax, 2)
        a.ret()

    def body(a):
        a.call(classify, 5)
        a.mov(qword[MEMORY.address], rax)
        write_and_exit(a, MEMORY.address, 1)

    plain, hopped = (linked(entry_of(body), passes) for passes in (NONE, Pass.HOPS))
    assert len(hopped.contents) < len(plain.contents)
    assert output_of(hopped, tmp_path) == output_of(plain, tmp_path) == b"\1"
