"""The segment's two formats, and its place in the executable."""

import io
import random
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile
from hypothesis import given, settings
from hypothesis import strategies as st

from embed import Contents, EmbedError, Source, elf
from embed.segment import pack, unpack
from syscalls import constants
from tests.embed.mock import mock_runtime
from tests.harness import run, to_bytes

SAMPLE = Contents(Source("app.ln", b"abc"), {("m", "sub"): Source("m/sub.ln", b"a")}, {"}": b""})


def test_version_1_is_as_documented():
    assert pack(SAMPLE) == (
        b'{run (0 3 38600999 "app.ln") modules { (m sub) (3 1 6422626 "m/sub.ln") } files { "}" (4 0 1) } version 1}'
        b"abca"
    )


sources = st.builds(Source, st.text(), st.binary())
names = st.lists(st.from_regex(r"[a-zé][a-z.?-]*", fullmatch=True), min_size=1, max_size=3).map(tuple)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.none() | sources, st.dictionaries(names, sources, max_size=3), st.dictionaries(st.text(), st.binary()))
def test_what_is_packed_unpacks(program, modules, files):
    contents = Contents(program, modules, files)
    assert unpack(pack(contents), "app") == contents


def test_upstreams_format():
    contents = unpack(b'{ run (1 . 2) modules { (m) "x" (m sub) b"y" } other 1 }"ab"', "app")
    modules = {("m",): Source("m.ln", b"x"), ("m", "sub"): Source("m/sub.ln", b"y")}
    assert contents == Contents(Source("run.ln", b"ab"), modules, version=None)


@pytest.mark.parametrize(
    ("segment", "message"),
    [
        (pack(SAMPLE).replace(b"abca", b"abda"), "app.ln fails its checksum"),
        (pack(SAMPLE)[:-1], "m/sub.ln lies outside the data"),
        (pack(SAMPLE)[:20], "unclosed"),
        (pack(SAMPLE).replace(b"run", b"rum"), "unknown key rum"),
        (b"{ version 2 anything 1 }", "has version 2; this lone-embed reads up to version 1"),
        (b"{ version x }", "not a positive integer"),
        (b"{ run (-1 . 1) }x", "outside the data"),
        (b"{ run (0 1) }x", r"not \(offset \. size\)"),
        (b'{ modules { m "" } }', "not a list of symbols"),
        (b"(a)", "not a table"),
        (b" ", "not a table"),
    ],
)
def test_damage_is_named(segment, message):
    with pytest.raises(EmbedError, match=f"^app: .*{message}"):
        unpack(segment, "app")


def test_the_constants_are_those_of_syscalls():
    for name in ("PT_NULL", "PT_LOAD", "PT_LONE", "ET_EXEC", "EM_X86_64", "PAGE_SIZE"):
        assert getattr(elf, name) == getattr(constants, name)


@pytest.mark.parametrize("size", [1, 3000, 4096, 1_000_000])
def test_the_kernel_maps_the_segment_and_the_file_grows_by_little_more(tmp_path, size):
    runtime, segment = mock_runtime(), random.Random(size).randbytes(size)
    image = elf.join(runtime, segment)
    offset = len(image) - size
    assert (image[offset:], offset - len(runtime) < 64) == (segment, True)
    assert elf.split(image, Path("app")) == elf.Executable(runtime, segment, len(image))

    *_, load, lone = (part.header for part in ELFFile(io.BytesIO(image)).iter_segments())
    assert (load.p_type, lone.p_type) == ("PT_LOAD", constants.PT_LONE)
    for header in load, lone:
        assert (header.p_vaddr, header.p_memsz, header.p_flags) == (0x1000000 + offset, size, constants.PF_R)

    (app := tmp_path / "app").write_bytes(image)
    app.chmod(0o755)
    assert to_bytes(run(app).stdout) == segment


def test_a_damaged_executable_is_read_or_refused():
    image, rng, outcomes = elf.join(mock_runtime(), pack(SAMPLE)), random.Random(1), set()
    for _ in range(1500):
        damaged = bytearray(image[: rng.choice([len(image), len(image), rng.randrange(1, len(image))])])
        damaged[rng.randrange(len(damaged))] = rng.choice([0, 1, 0xFF, rng.randrange(256)])
        try:
            parts = elf.split(bytes(damaged), Path("app"))
            assert elf.join(parts.runtime, b"{}")[len(parts.runtime) :].lstrip(b"\0") == b"{}"
            unpack(parts.segment or b"", "app")
            outcomes.add("read")
        except EmbedError as error:
            outcomes.add(str(error).removeprefix("app: ").split(": ")[0])
    assert {"read", "not a lone executable", "the executable is cut short", "damaged segment"} <= outcomes
