"""Blocks, conditions and calls do what they say, when run."""

import pytest

from asmgen.conditions import CARRY, ZERO, above, any_bits, below, bit, counts_down, equal, greater, less, negative
from asmgen.operands import al, cl, dl, dword, eax, ecx, edx, qword, r8, r15, rax, rbx, rcx, rdx, rsi, rsp
from asmgen.routine import Word, data, routine
from asmgen.shrink.passes import NONE
from tests.asmgen.machine import entry_of, instructions, linked, results


@routine(returns=rax)
def difference(a, left=rax, right=rcx):
    a.sub(left, right)
    a.load(right, 0)
    a.ret()


CONDITIONS = [
    (equal(rcx, 5), lambda n: n == 5),
    (below(rcx, 5), lambda n: 0 <= n < 5),
    (above(rcx, 0), lambda n: n != 0),
    (less(rcx, 5), lambda n: n < 5),
    (greater(rcx, 0), lambda n: n > 0),
    (negative(rcx), lambda n: n < 0),
    (any_bits(rcx, 0x180), lambda n: n & 0x180 != 0),
    (bit(rcx, 2), lambda n: n & 4 != 0),
    (greater(rcx, 0) & less(rcx, 6), lambda n: 0 < n < 6),
    (~(negative(rcx) | equal(rcx, 5) & bit(rcx, 0)), lambda n: n >= 0 and n != 5),
]


@pytest.mark.parametrize(("condition", "holds"), CONDITIONS)
def test_conditions_choose_the_branch(tmp_path, condition, holds):
    numbers = (-1, 0, 4, 5, 256)

    def body(a):
        a.load(rax, 0)
        for number in numbers:
            a.load(rcx, number)
            a.shl(rax, 2)
            with a.if_(condition):
                a.add(rax, 1)
            with a.else_():
                a.add(rax, 2)

    assert results(body, tmp_path, rax) == [int("".join("1" if holds(n) else "2" for n in numbers), 4)]


def test_loops_and_cold_blocks(tmp_path):
    def body(a):
        for register in (rax, rdx, rbx, rsi):
            a.load(register, 0)
        a.load(ecx, 5)
        with a.while_(counts_down(ecx)):
            a.add(eax, ecx)
            with a.cold(equal(ecx, 2)):
                a.inc(rsi)
        with a.while_(negative(rax)):
            a.ud2()
        with a.do_while(negative(rdx)):
            a.inc(rdx)
        with a.loop() as done:
            a.add(rbx, 3)
            a.jump_if(above(rbx, 10), done)

    assert results(body, tmp_path, rax, rsi, rdx, rbx) == [10, 1, 1, 12]


def test_a_cold_block_lies_past_the_end():
    def body(a):
        a.load(eax, 1000)
        with a.cold(negative(eax)):
            a.neg(eax)

    mnemonics = [text.split()[0] for text in instructions(linked(entry_of(body), NONE))]
    assert mnemonics == ["mov", "test", "jl", "ud2", "neg", "jmp"]


def test_saved_restores(tmp_path):
    def body(a):
        a.load(rax, 1)
        a.load(rcx, 2)
        with a.saved(rax, rcx):
            a.xchg(rax, rcx)

    assert results(body, tmp_path, rax, rcx) == [1, 2]


@pytest.mark.parametrize("number", [0, -1, 127, 128, -129, 0x80000000, 0xFFFFFFFF, 1 << 40, -(1 << 63)])
def test_load_gives_the_number(tmp_path, number):
    assert results(lambda a: a.load(r8, number), tmp_path, r8) == [number]


def test_load_keeps_flags_that_are_live(tmp_path):
    def body(a):
        a.stc()
        a.load(eax, 0)
        a.adc(eax, 0)

    assert results(body, tmp_path, rax) == [1]


def test_a_call_saves_what_is_live_and_changed(tmp_path):
    def body(a):
        a.load(rax, 1)
        a.load(rcx, 2)
        a.load(rbx, 3)
        a.call(difference, 50, 8, into=rdx)

    assert results(body, tmp_path, rax, rcx, rbx, rdx) == [1, 2, 3, 42]


def test_a_call_saves_nothing_else():
    def body(a):
        a.load(ecx, 1000)
        a.mov(rax, rcx)
        a.mov(rbx, rcx)
        a.call(difference)
        a.add(rax, rbx)

    assert not any(text.startswith("push") for text in instructions(linked(entry_of(body), NONE)))


@pytest.mark.parametrize(
    ("parameters", "arguments", "expected"),
    [
        ((rcx, rdx), (rdx, rcx), [-2, 0x101]),
        ((ecx, edx), (edx, ecx), [0xFFFFFFFE, 0x101]),
        ((ecx, edx), (rdx, rcx), [0xFFFFFFFE, 0x101]),
        ((ecx, edx), (dl, cl), [0xFE, 1]),
        ((rcx, rdx), (rdx + 1, rcx + 1), [-1, 0x102]),
        ((rcx, rdx), (rdx + 1, rcx), [-1, 0x101]),
    ],
)
def test_arguments_are_all_read_before_any_is_written(tmp_path, parameters, arguments, expected):
    @routine(returns=(rcx, rdx))
    def identity(a, first=parameters[0], second=parameters[1]):
        a.ret()

    def body(a):
        a.load(rcx, 0x101)
        a.load(rdx, -2)
        a.call(identity, *arguments)

    assert results(body, tmp_path, rcx, rdx) == expected


def test_an_argument_on_the_stack_is_found_under_the_saves(tmp_path):
    def body(a):
        a.load(rcx, 2)
        a.push(44)
        a.call(difference, qword[rsp], rcx)
        a.pop(rdx)

    assert results(body, tmp_path, rax, rcx) == [42, 2]


def test_an_answer_in_a_flag(tmp_path):
    @routine(flag=CARRY)
    def is_digit(a, character=al):
        a.sub(character, ord("0"))
        a.cmp(character, 10)
        a.ret()

    def body(a):
        for register, character in (rcx, "7"), (rdx, "x"):
            a.load(register, 0)
            with a.if_(is_digit.holds(ord(character))):
                a.inc(register)

    assert results(body, tmp_path, rcx, rdx) == [1, 0]


def test_preserves_holds_across_a_tail_jump(tmp_path):
    @routine(returns=rax, preserves=(rcx,), clobbers=())
    def less_one(a, number=rax):
        a.jmp(difference, number, 1)

    def body(a):
        a.load(rcx, 7)
        a.call(less_one, 43)

    assert results(body, tmp_path, rax, rcx) == [42, 7]


def test_a_result_is_not_preserved(tmp_path):
    @routine(returns=rax, preserves=(rax, rcx))
    def answer(a):
        a.load(rax, 42)
        a.ret()

    def body(a):
        a.load(rax, 7)
        a.call(answer, into=rdx)

    assert results(body, tmp_path, rax, rdx) == [7, 42]


def test_a_pinned_register_is_never_saved(tmp_path):
    @routine()
    def count(a):
        a.inc(r15)
        a.ret()

    def body(a):
        a.load(r15, 0)
        a.call(count)
        a.call(count)

    assert results(body, tmp_path, r15, pinned=(r15,)) == [2]


def test_abstract_routines_are_bound_or_called_through_an_address(tmp_path):
    @routine(abstract=True, returns=rax)
    def operation(a, left=rax, right=rcx): ...

    @data
    def operations():
        return [Word(difference + 0, 4)]

    def body(a):
        a.call(operation, 9, 2, into=rbx)
        a.load(rdx, dword[operations])
        a.call(operation, 5, 1, via=rdx)

    assert results(body, tmp_path, rbx, rax, bindings={operation: difference}) == [7, 4]


def test_recursion(tmp_path):
    @routine(returns=rax)
    def fibonacci(a, n=rax):
        a.return_if(below(n, 2))
        a.call(fibonacci, n - 1, into=rcx)
        a.call(fibonacci, n - 2)
        a.add(rax, rcx)
        a.ret()

    assert results(lambda a: a.call(fibonacci, 20), tmp_path, rax) == [6765]


def test_every_way_to_name_data_agrees(tmp_path):
    @data
    def letters():
        return [b"abcdefgh"]

    def body(a):
        a.lea(rax, letters + 1)
        a.load(rcx, letters + 1)
        a.sub(rax, rcx)
        a.load(rdx, qword[letters + 1].byte)
        a.cmp(qword[letters].byte, ord("a"))
        a.load(rbx, 0)
        a.set_if(ZERO, rbx.byte)

    assert results(body, tmp_path, rax, rdx, rbx) == [0, ord("b"), 1]
