"""The executable and its twin, as pyelftools and the kernel read them."""

import io

import pytest
from elftools.elf.constants import P_FLAGS
from elftools.elf.elffile import ELFFile

from asmgen.elf import FILE_HEADER, HEADERS_SIZE, Zeroed, executable
from asmgen.errors import BuildError
from asmgen.linker import link
from asmgen.program import Program
from asmgen.routine import data
from tests.asmgen.machine import BASE, IMAGE, MEMORY, entry_of, linked, write_and_exit
from tests.harness import run


@data
def greeting():
    return [b"hello"]


START = entry_of(lambda a: write_and_exit(a, greeting, 5))


def parsed(symbols=False):
    return ELFFile(io.BytesIO(executable(linked(START), MEMORY, symbols)))


def test_the_file_is_headers_and_the_image():
    image, elf = linked(START), parsed()
    assert executable(image, MEMORY)[HEADERS_SIZE:] == image.contents
    assert (elf["e_type"], elf["e_machine"], elf["e_entry"]) == ("ET_EXEC", "EM_X86_64", image.entry)
    assert elf.num_sections() == 0


def test_nothing_is_both_writable_and_executable():
    read, write, execute = P_FLAGS.PF_R, P_FLAGS.PF_W, P_FLAGS.PF_X
    size = HEADERS_SIZE + len(linked(START).contents)
    keys = ("p_type", "p_flags", "p_vaddr", "p_filesz", "p_memsz")
    assert [tuple(segment[key] for key in keys) for segment in parsed().iter_segments()] == [
        ("PT_LOAD", read | execute, IMAGE, size, size),
        ("PT_LOAD", read | write, MEMORY.address, 0, MEMORY.size),
        ("PT_GNU_STACK", read | write, 0, 0, 0),
        *[("PT_NULL", 0, 0, 0, 0)] * 2,
    ]


def test_the_twin_has_the_same_bytes_and_a_symbol_for_each_unit():
    image, twin = linked(START), parsed(symbols=True)
    plain = executable(image, MEMORY)
    assert executable(image, MEMORY, symbols=True)[FILE_HEADER.size : len(plain)] == plain[FILE_HEADER.size :]
    assert twin.get_section_by_name(".text").data() == image.contents
    _, *symbols = twin.get_section_by_name(".symtab").iter_symbols()
    assert [(each.name, each["st_info"]["type"], each["st_value"]) for each in symbols] == [
        ("start", "STT_FUNC", image.entry),
        ("greeting", "STT_OBJECT", image.addresses[greeting]),
    ]


@pytest.mark.parametrize("symbols", [False, True])
def test_both_run(tmp_path, symbols):
    path = tmp_path / "hello"
    path.write_bytes(executable(linked(START), MEMORY, symbols))
    path.chmod(0o755)
    assert run(path, seconds=5) == (0, "hello", "")


@pytest.mark.parametrize(
    ("base", "zeroed"), [(BASE + 1, MEMORY), (BASE, Zeroed(IMAGE, 1)), (BASE, Zeroed(MEMORY.address + 8, 1))]
)
def test_segments_must_be_aligned_and_apart(base, zeroed):
    with pytest.raises(BuildError, match="overlap or are not aligned"):
        executable(link(Program(START), base), zeroed)
