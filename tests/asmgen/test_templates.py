"""Templates, patched as a compiler would patch them, give the code that the encoder gives."""

import pytest

from asmgen.conditions import ZERO, zero
from asmgen.encoder import encode
from asmgen.errors import BuildError
from asmgen.items import Instruction
from asmgen.operands import REGISTERS, dword, eax, qword, rax, rcx, rsp
from asmgen.routine import Word, routine
from asmgen.templates import ELSEWHERE, LAST, LENGTH_BITS, NUMBER, REGISTER, TARGET, Patch, pieces, switch
from tests.asmgen.machine import IMAGE


@routine()
def helper(a, value=rax):
    a.ret()


def header(length, patch, last=True):
    return bytes([length | patch << LENGTH_BITS | LAST * last])


def stored(body):
    return list(pieces(body, IMAGE))


@pytest.mark.parametrize(
    "instruction",
    [
        lambda register: ("mov", rax, register),
        lambda register: ("mov", register, rax),
        lambda register: ("mov", eax, register.dword),
        lambda register: ("push", register),
    ],
)
def test_a_register_hole_takes_each_of_r8_to_r15(instruction):
    (piece,) = stored(lambda a: a.append(*instruction(REGISTER)))
    shift = {Patch.LOW_REGISTER: 0, Patch.MIDDLE_REGISTER: 3}[(piece[0] & ~LAST) >> LENGTH_BITS]
    for low_bits, register in enumerate(REGISTERS[8:]):
        mnemonic, *operands = instruction(register)
        assert piece[1:-1] + bytes([piece[-1] | low_bits << shift]) == encode(Instruction(mnemonic, tuple(operands)))


@pytest.mark.parametrize(
    ("body", "code", "patch"),
    [
        (lambda a: a.mov(eax, NUMBER), "b8", Patch.NUMBER),
        (lambda a: a.mov(rax, qword[rsp + NUMBER]), "488b8424", Patch.NUMBER),
        (lambda a: a.mov(rax, qword[TARGET]), "488b05", Patch.TARGET),
        (lambda a: a.jmp(TARGET), "e9", Patch.TARGET),
        (lambda a: zero(eax).jump(a, ELSEWHERE), "85c00f84", Patch.ELSEWHERE),
        (switch, "", Patch.SWITCH),
        (lambda a: a.ret(), "c3", Patch.NONE),
    ],
)
def test_a_piece_ends_at_its_hole(body, code, patch):
    assert stored(body) == [header(len(code) // 2, patch) + bytes.fromhex(code)]


def test_a_call_is_followed_by_the_routines_offset():
    assert stored(lambda a: a.call(helper)) == [header(1, Patch.ROUTINE) + b"\xe8", Word(helper - IMAGE, 2)]


def test_long_code_is_cut_between_instructions():
    def body(a):
        for _ in range(6):
            a.mov(rax, rcx)

    move = bytes.fromhex("4889c8")
    assert stored(body) == [header(15, Patch.NONE, last=False) + move * 5, header(3, Patch.NONE) + move]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda a: a.call(helper, rcx), "arguments must be in place"),
        (lambda a: a.return_if(ZERO), "no labels of its own"),
        (lambda a: a.add(REGISTER, 1), "not in the instruction's last byte"),
        (lambda a: a.test(REGISTER, REGISTER), "not in the instruction's last byte"),
        (lambda a: a.mov(dword[rax + NUMBER], 1), "not the instruction's last four bytes"),
        (lambda a: a.mov(rax, qword[REGISTER]), "cannot be part of an address"),
        (lambda a: a.mov(rax, qword[rax + NUMBER + 8]), "nothing can be added to a hole"),
    ],
)
def test_refusals(body, message):
    with pytest.raises(BuildError, match=message):
        stored(body)
