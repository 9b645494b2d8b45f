"""Routines alone, each against a model in Python."""

import random
from functools import partial

from asmgen.operands import eax, rax, rbx, rdx
from runtime.heap.allocate import cons
from runtime.layout.objects import Pair
from runtime.layout.tags import FALSE, NIL, TRUE, Type, integer
from runtime.values.blobs import differ, is_malformed, new_blob
from runtime.values.equality import Sameness, same, type_of
from runtime.values.lists import is_proper, reverse_onto
from tests.runtime.alone import answers, constant, truth


def make(a, value):
    """Leaves in rax an integer, a text from bytes, a list from a list, or a pair from a tuple."""
    match value:
        case int():
            a.load(rax, integer(value))
        case bytes():
            a.call(new_blob, Type.TEXT, constant(value), len(value))
        case tuple((first, rest)):
            make(a, rest)
            a.push(rax)
            make(a, first)
            a.pop(rdx)
            a.call(cons, rax, rdx)
        case [first, *rest]:
            make(a, (first, rest))
        case []:
            a.load(eax, NIL)


def make_both(a, left, right):
    make(a, right)
    a.mov(rbx, rax)
    make(a, left)


def is_utf8(data):
    return data.decode(errors="ignore").encode() == data


def test_utf8_is_checked_as_python_does(tmp_path):
    def case(data, a):
        make(a, data)
        truth(a, ~is_malformed.holds(rax))

    generator = random.Random(1)
    edges = [chr(code).encode(errors="surrogatepass") for code in (0x7F, 0x80, 0x7FF, 0x800, 0xD7FF, 0xD800, 0xDFFF)]
    edges += [chr(code).encode() for code in (0xE000, 0xFFFF, 0x10000, 0x10FFFF)]
    edges += [
        b"",
        b"\x80",
        b"\xc1\xbf",
        b"\xe0\x9f\xbf",
        b"\xf0\x8f\xbf\xbf",
        b"\xf4\x90\x80\x80",
        b"\xf8\x88\x80\x80\x80",
    ]
    texts = [b"a" * generator.randrange(34) + b"".join(generator.choices(edges[:11], k=2)) for _ in range(60)]
    samples = [*edges, *texts, *(text[:-1] for text in texts)]
    assert answers(tmp_path, *(partial(case, data) for data in samples)) == [is_utf8(data) for data in samples]


def test_the_first_difference_is_found_and_none_past_the_length(tmp_path):
    def case(length, changed, a):
        left = bytes(range(60))
        right = left[:changed] + b"\xff" + left[changed + 1 :]
        with a.if_(~differ.holds(constant(left), constant(right), length)):
            a.load(rax, -1)

    samples = [(length, changed) for length in (0, 1, 15, 16, 17, 48) for changed in (0, 1, 15, 16, 17, 47, 48)]
    expected = [changed if changed < length else -1 for length, changed in samples]
    assert answers(tmp_path, *(partial(case, *sample) for sample in samples)) == expected


def test_equal_compares_contents(tmp_path):
    def case(left, right, a):
        make_both(a, left, right)
        truth(a, same.holds(rax, rbx, Sameness.EQUAL))

    values = [0, -1, b"", b"a" * 17, b"a" * 16 + b"b", [], [0], (0, 0), [[b"x"], 1], [[b"x"], 2]]
    samples = [(left, right) for left in values for right in values]
    expected = [left == right for left, right in samples]
    assert answers(tmp_path, *(partial(case, *sample) for sample in samples)) == expected


def test_a_list_is_measured_and_a_dotted_one_refused(tmp_path):
    def case(value, a):
        make(a, value)
        with a.if_(~is_proper.holds(rax, into=eax)):
            a.load(rax, -1)

    values = [[], [1], [[1, 2], 3, 4], (1, 2), (1, (2, b"x")), 5]
    assert answers(tmp_path, *(partial(case, value) for value in values)) == [0, 1, 3, -1, -1, -1]


def test_a_list_is_reversed_onto_a_tail(tmp_path):
    def case(index, a):
        make_both(a, [1, 2, 3], [4])
        a.call(reverse_onto, rax, rbx)
        for _ in range(index):
            a.mov(rax, Pair(rax).rest)
        a.mov(rax, Pair(rax).first)

    assert answers(tmp_path, *(partial(case, index) for index in range(4))) == [integer(n) for n in (3, 2, 1, 4)]


def test_each_value_has_its_type(tmp_path):
    def of_made(value, a):
        make(a, value)
        a.call(type_of, rax, into=eax)

    def of_word(word, a):
        a.call(type_of, word, into=eax)

    cases = [
        *(partial(of_made, value) for value in (-1, [], [1], b"x")),
        partial(of_word, TRUE),
        partial(of_word, FALSE),
    ]
    assert answers(tmp_path, *cases) == [Type.INTEGER, Type.NIL, Type.PAIR, Type.TEXT, Type.BOOLEAN, Type.BOOLEAN]
