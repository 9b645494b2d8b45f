"""The listing and the size report account for every byte."""

import re

from asmgen.operands import eax, rax
from asmgen.reports import listing, size_report
from asmgen.routine import routine
from tests.asmgen.machine import entry_of, linked
from tests.asmgen.random_programs import PINNED, random_program


@routine(returns=rax)
def inner(a, number=eax):
    a.neg(number)
    a.ret()


@routine(returns=rax)
def outer(a):
    a.call(inner, 1000)
    a.ret()


def large_image():
    entry, table = random_program(0, 12)
    return linked(entry, table=table, pinned=PINNED)


def test_the_listing_has_every_byte_in_order():
    image = large_image()
    assert bytes.fromhex("".join(re.findall(r"^[0-9a-f]{8}  (\w+)", listing(image), re.MULTILINE))) == image.contents


def test_the_listing_shows_the_line_that_asked_for_an_instruction():
    text = listing(linked(entry_of(lambda a: a.call(outer))))
    assert re.search(r"f7d8 +neg eax +test_reports\.py:\d+  a\.neg\(number\)$", text, re.MULTILINE)
    assert "call outer" in text


def test_the_sizes_add_up_by_module_and_by_routine():
    image = large_image()
    modules, _, details = size_report(image).split("\n\n", 2)
    assert sum(int(row.split()[0]) for row in modules.splitlines()) == len(image.contents)
    for module in details.split("\n\n"):
        total, *sizes = (int(row.split()[0]) for row in module.splitlines())
        assert total == sum(sizes)
        assert sizes == sorted(sizes, reverse=True)


def test_an_inlined_routine_keeps_its_bytes():
    assert " 2  inner (inlined)\n" in size_report(linked(entry_of(lambda a: a.call(outer))))
