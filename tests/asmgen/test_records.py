"""Addresses, and the layouts that name them."""

from asmgen.operands import REGISTERS, Address, byte, dword, ecx, qword, r9, rax, rcx, rsi
from asmgen.records import Field, Record


class Header(Record, tag=3):
    kind = Field(1)
    length = Field(4)


class Vector(Header):
    bounds = Field(2, count=3)
    items = Field(count=0)


def test_registers_have_their_usual_names():
    assert [str(each) for each in (rsi, rsi.dword, rsi.word, rsi.byte, rax.byte)] == ["rsi", "esi", "si", "sil", "al"]
    assert [str(each) for each in (r9, r9.dword, r9.word, r9.byte)] == ["r9", "r9d", "r9w", "r9b"]
    assert all(each.byte.qword == each for each in REGISTERS)


def test_an_address_is_a_sum_in_any_order_of_whole_registers():
    assert rsi + ecx * 8 + 16 == rcx * 8 + 24 + rsi - 8 == Address(rsi, rcx, 8, 16)


def test_fields_are_aligned_and_a_subclass_appends():
    offsets = {name: field.offset for name, field in Vector.fields.items()}
    assert offsets == {"kind": 0, "length": 4, "bounds": 8, "items": 16}
    assert (Header.size, Vector.size, list(Header.fields)) == (8, 16, ["kind", "length"])


def test_a_field_is_reached_past_the_tag():
    assert Vector(rax).kind == byte[rax - 3]
    assert Vector.untagged(rax).length == dword[rax + 4]
    assert Vector(rax).items[rcx] == qword[rax + rcx * 8 + 13]
    assert Vector(rax).items[2] == qword[rax + 29]


def test_only_a_tagged_reference_is_whole():
    assert Vector.untagged(rax).tagged == Address(rax, offset=3, whole=True)
    assert not (Vector(rax).tagged + 8).whole
