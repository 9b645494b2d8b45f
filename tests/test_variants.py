"""`build.py --extend` and `--without`."""

import random
import re
import subprocess
import sys
import zlib

import pytest

from asmgen.errors import BuildError
from embed import EmbedError, embed
from runtime.variants import PARTS, variant_of
from tests.harness import BUILD_SECONDS, ROOT, run

CRC32 = ROOT / "examples" / "crc32.py"
USES = {
    "floats": ["-e", "(print (sqrt 4))"],
    "repl": ["-i"],
    "system-call-names": ["-e", "(import (linux)) (system-call 'getpid)"],
}


def build(folder, *options):
    command = [sys.executable, ROOT / "build.py", "--out", folder, *options]
    return subprocess.run(command, capture_output=True, text=True, timeout=BUILD_SECONDS)


def built(folder, *options):
    done = build(folder, *options)
    assert done.returncode == 0, done.stderr
    return folder / "lone"


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """With the example, and with the extension that the manual shows."""
    folder, page = tmp_path_factory.mktemp("extended"), (ROOT / "docs" / "extending.md").read_text()
    for kind, name in ("python", "bits.py"), ("lisp", "bits-prelude.ln"):
        (folder / name).write_text(re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1])
    return built(folder, "--extend", CRC32, "--extend", folder / "bits.py")


@pytest.fixture(scope="module")
def smallest(tmp_path_factory):
    return built(tmp_path_factory.mktemp("smallest"), "--without", ",".join(PARTS))


class TestExtending:
    def test_crc32_agrees_with_zlib(self, extended):
        rng = random.Random(32)
        cases = [(rng.randbytes(size), rng.getrandbits(32)) for size in [*range(40), 100_000]]
        cases += [(b"\xff" * 9, 0), (b"\0", 0xFFFFFFFF)]
        source = "(import (lone) (checksum))"
        for content, earlier in cases:
            literal = "".join(f"\\x{byte:02x}" for byte in content)
            source += f'(set data b"{literal}") (print (crc32 data) (crc32 data {earlier}))'
        source += """(print (crc32 "é") (crc32 'é))"""
        sums = [value for content, earlier in cases for value in (zlib.crc32(content), zlib.crc32(content, earlier))]
        sums += [zlib.crc32("é".encode())] * 2
        assert run(extended, source) == (0, "".join(f"{value}\n" for value in sums), "")

    @pytest.mark.parametrize(
        ("call", "report"),
        [
            ("(crc32)", "arity-error: ()"),
            ("(crc32 1)", "type-error: 1"),
            ('(crc32 "" "")', 'type-error: ""'),
            ('(crc32 "" -1)', "range-error: -1"),
            ('(crc32 "" 0x100000000)', "range-error: 4294967296"),
        ],
    )
    def test_a_wrong_call_is_a_signal(self, extended, call, report):
        assert run(extended, "", "-e", f"(import (checksum)) {call}") == (255, "", f"-e:1: {report}\n  in crc32\n")

    def test_its_signals_can_be_resumed(self, extended):
        source = """(import (checksum)) (print (intercept (('range-error (lambda (n k) (k 7)))) (crc32 "a" -1)))"""
        assert run(extended, "", "-e", source) == (0, f"{zlib.crc32(b'a', 7)}\n", "")

    def test_the_manuals_extension(self, extended):
        source = "(import (bits)) (print (map highest '(1 255 256)) (map width '(0 1 255 256)) most)"
        assert run(extended, "", "-e", source) == (0, "(0 7 8)\n(0 1 8 9)\n55\n", "")

    def test_a_program_can_be_embedded_in_it_and_not_in_the_plain_build(self, extended, lone, tmp_path):
        (program := tmp_path / "app.ln").write_text('(import (lone) (checksum)) (print (crc32 "123456789"))')
        with pytest.raises(EmbedError, match=r"app\.ln:1: import-error: no module \(checksum\)"):
            embed(tmp_path / "app", program, runtime=lone)
        embed(tmp_path / "app", program, runtime=extended)
        assert run(tmp_path / "app", environment={}) == (0, f"{zlib.crc32(b'123456789')}\n", "")

    @pytest.mark.parametrize(
        ("modules", "message"),
        [
            ("None", "must set MODULES"),
            ("{'a b': [Value('v', '')]}", "'a b' cannot be the name of a module"),
            ("{'': [Value('v', '')]}", "'' cannot be the name of a module"),
            ("{'math': [Value('v', '')]}", "there is already a module math"),
            ("{'checksum': [Value('v', '')]}", "there is already a module checksum"),
            ("{'m': []}", "must be a list of one or more"),
            ("{'m': [print]}", "must be a list of one or more"),
            ("{'m': [Primitive('f x')]}", "'f x' is not a usage"),
            ("{'m': [Primitive('(f)', '', print)]}", "must be declared with @primitive"),
            ("{'m': [Primitive('(f)'), Value('f', '')]}", "exports f twice"),
        ],
    )
    def test_a_faulty_extension_is_refused(self, tmp_path, modules, message):
        (path := tmp_path / "faulty.py").write_text(f"from runtime.primitives.exports import *\nMODULES = {modules}")
        with pytest.raises(BuildError, match=rf"faulty\.py.*{re.escape(message)}"):
            variant_of([CRC32, path], [])

    def test_a_missing_file_is_named_and_nothing_is_written(self, tmp_path):
        done = build(tmp_path / "out", "--extend", "absent.py")
        assert (done.returncode, done.stderr) == (1, "build.py: [Errno 2] No such file or directory: 'absent.py'\n")
        assert not (tmp_path / "out").exists()


class TestLeavingOut:
    def test_the_rest_works_in_a_smaller_file(self, smallest, lone):
        source = "(import (linux system-call)) (print (floor (/ 7 2)) (max 1 2)) (system-call 60 9)"
        assert run(smallest, "", "-e", source) == run(lone, "", "-e", source) == (9, "3\n2\n", "")
        assert smallest.stat().st_size < lone.stat().st_size - 1500

    @pytest.mark.parametrize(
        ("arguments", "lacking"),
        [
            (["-e", "1.5"], "floats"),
            *((["-e", f"({name} 1)"], "floats") for name in ("float", "sqrt", "exp", "log", "sin", "cos", "atan")),
            (USES["repl"], "REPL"),
            (USES["system-call-names"], "names for system calls"),
            (["-e", '(import (linux)) (system-call "getpid")'], "names for system calls"),
            (["-e", "(import (linux)) (system-call-table 'getpid)"], "names for system calls"),
        ],
    )
    def test_using_a_part_says_that_it_is_left_out(self, smallest, lone, arguments, lacking):
        assert run(lone, "", *arguments).status == 0
        result = run(smallest, "", *arguments)
        assert (result.status, f"this build of lone has no {lacking}" in result.stderr) == (255, True), result

    def test_an_unknown_part_is_refused(self, tmp_path):
        done = build(tmp_path, "--without", "floats,lists")
        assert done.returncode == 2
        assert "'lists' is not one of floats, repl, system-call-names" in done.stderr

    @pytest.mark.long
    @pytest.mark.parametrize("part", PARTS)
    def test_each_part_goes_alone(self, lone, tmp_path, part):
        smaller = built(tmp_path, "--without", part)
        assert smaller.stat().st_size < lone.stat().st_size
        assert [name for name, arguments in USES.items() if run(smaller, "", *arguments).status] == [part]
