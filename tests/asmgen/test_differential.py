"""A program computes the same whether it is linked as written or shrunk."""

import pytest

from asmgen.shrink.passes import ALL, NONE, Pass
from tests.asmgen.machine import linked, output_of
from tests.asmgen.random_programs import PINNED, random_program


def images(seed, size, *choices):
    entry, table = random_program(seed, size)
    return [linked(entry, passes, table, pinned=PINNED) for passes in choices]


def outputs(seed, size, folder, *choices):
    return [output_of(image, folder) for image in images(seed, size, *choices)]


@pytest.mark.parametrize("seed", range(12))
def test_all_passes_shrink_and_change_nothing(tmp_path, seed):
    plain, shrunk = images(seed, 16, NONE, ALL)
    assert output_of(shrunk, tmp_path) == output_of(plain, tmp_path)
    assert len(shrunk.contents) < len(plain.contents)


@pytest.mark.parametrize("alone", Pass)
def test_each_pass_stands_alone(tmp_path, alone):
    plain, shrunk = outputs(alone.value, 16, tmp_path, NONE, alone)
    assert shrunk == plain


def test_linking_twice_gives_the_same_bytes():
    assert images(0, 12, ALL)[0].contents == images(0, 12, ALL)[0].contents


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1000, 1300))
def test_many_programs(tmp_path, seed):
    plain, shrunk, partly = outputs(seed, 6 << seed % 4, tmp_path, NONE, ALL, Pass(seed * 37 & ALL.value))
    assert shrunk == partly == plain
