"""Executables made from the real runtime."""

import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from embed import EmbedError, built_in, elf, embed
from embed.reader import compact, read
from tests.embed.sources import MISTAKES, PIECES
from tests.harness import ROOT, run, start, stop, to_bytes

GREETING = '(import (lone display) (text concatenate) ((kernel errno) ENOENT)) (display "hello " ENOENT)'
HELLO = (0, "hello 2", "")


@pytest.fixture
def make(lone, write):
    def make(source, name="app", **options):
        embed(name, None if source is None else write("app.ln", source), runtime=lone, **options)
        return Path(name).resolve()

    return make


def alone(executable, source="", *arguments, **options):
    return run(executable, source, *arguments, **{"environment": {}} | options)


def rooted(root):
    """A command that runs its arguments with `root` as the whole file system."""
    unshare = [shutil.which("unshare"), *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*unshare, "--root=/", "true"]).returncode:
        pytest.skip("changing the root needs privilege or user namespaces")
    return [*unshare, f"--root={root}"]


def in_root(root, *command):
    unshare, *options = rooted(root)
    return alone(unshare, "", *options, *command)


class TestAnywhere:
    def test_in_an_empty_root(self, make):
        Path("root").mkdir()
        make(GREETING, "root/app")
        assert in_root("root", "/app") == HELLO

    def test_the_web_server_in_a_root_that_holds_only_it_and_a_page(self, lone, lone_embed, write):
        write("root/site/page.txt", "served")
        assert lone_embed("root/httpd", ROOT / "examples" / "httpd.ln", "--runtime", lone) == (0, "", "")
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with start(*rooted("root"), "/httpd", "0", "/site", environment={}, **streams) as server:
            try:
                url = server.stdout.readline().decode().removeprefix("listening on ").strip()
                assert url.startswith("http://127.0.0.1:")
                assert run("curl", "", "-sS", "--noproxy", "*", url + "page.txt") == (0, "served", "")
            finally:
                stop(server)

    def test_it_names_no_file_to_the_kernel(self, make):
        subprocess.run(["strace", "-qqo", "calls", "-e", "trace=%file", make(GREETING)], check=True, timeout=20)
        assert [line.partition("(")[0] for line in Path("calls").read_text().splitlines()] == ["execve"]

    def test_the_file_grows_by_about_the_payload(self, lone, make):
        assert make("(f)" * 1000).stat().st_size - lone.stat().st_size in range(3000, 3128)

    def test_from_its_image(self, make):
        make(GREETING, oci="app.tar")
        subprocess.run(["skopeo", "--insecure-policy", "copy", "oci-archive:app.tar", "oci:layout:app"], check=True)
        subprocess.run(["umoci", "unpack", "--rootless", "--image", "layout:app", "bundle"], check=True)
        assert in_root("bundle/rootfs", "/app") == HELLO

    def test_through_the_path_and_a_link(self, make):
        Path("bin").mkdir()
        Path("bin/greet").symlink_to(make(GREETING))
        assert run("greet", environment={"PATH": str(Path("bin").resolve())}, cwd="/") == HELLO

    @pytest.mark.parametrize("name", ["lone", "x.ln", "--help", "é \n\udcff"], ids=ascii)
    def test_under_any_name(self, make, name):
        app = make(GREETING, name)
        assert alone(app) == alone(app, program_name=name) == alone(app, program_name="") == HELLO

    @pytest.mark.parametrize("options", [[], ["--strip-all"], ["--strip-unneeded"]])
    def test_after_an_attempt_to_strip_it(self, make, options):
        subprocess.run(["strip", *options, app := make(GREETING)], capture_output=True)
        assert alone(app) == HELLO

    def test_while_it_is_being_replaced(self, make):
        app = make("""(import (lone quote display) (linux system-call) (bytes new))
                      (system-call 'read 0 (new 1) 1) (import ((kernel errno))) (display ENOENT)""")
        with subprocess.Popen([app], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as old:
            assert alone(make(GREETING)) == HELLO
            assert old.communicate(b"x", timeout=20)[0] == b"2"


class TestProgram:
    def test_it_gets_every_argument_and_all_of_its_input(self, make):
        app = make("""(import (lone) (linux) (bytes new) (vector slice))
                      (set buffer (new 9)) (system-call 'read 0 buffer 9) (print (slice arguments 1) buffer)""")
        result = alone(app, "(print 1)(print 2)", "--help", "-e", "app.ln")
        assert result == (0, '[ "--help" "-e" "app.ln" ]\nb"(print 1)"\n', "")

    def test_errors_give_the_original_file_and_line(self, make, write):
        write(
            "m/sub.ln", "; about\r\n(import (lone) (math))\r\n(export f)\r\n\r\n(set f (lambda (x) ; why\r\n  (+ 1 x)))"
        )
        result = alone(make('\ufeff#!/usr/bin/env lone\n(import (lone print) ((m sub)))\n; so\n(print (f "a"))\n'))
        assert result.status == 255
        assert result.stderr.startswith('m/sub.ln:6: type-error: "a"\n')
        assert alone(make("; one\n\n  (missing)")).stderr.startswith("app.ln:3: name-error")

    @pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"], ids=ascii)
    def test_a_comment_ends_with_its_line(self, make, ending):
        assert alone(make(ending.join(["#!/usr/bin/env lone", "; why", GREETING + " ; so"]))) == HELLO

    def test_it_finds_modules_only_in_its_segment(self, make, write):
        write("m.ln")
        result = run(make("(import (lone)) (eval '(import (m)))"))
        assert (result.status, "import-error" in result.stderr) == (255, True)
        assert run(make("(import (lone)) (eval '(import (m)))", modules=["m"])) == (0, "", "")

    def test_an_empty_one_does_not_run_its_input(self, make):
        assert alone(make("; nothing"), "(import (lone)) (print 1)") == (0, "", "")

    def test_upstreams_habit(self, lone, lone_embed, write):
        shutil.copy(lone, "app")
        write("segment", '{ run (0 . 35) modules { (m) "(import (lone)) (export x) (set x 7)" } }')
        with open("segment", "a") as segment:
            segment.write("(import (lone print) (m)) (print x) and data")
        assert lone_embed("app", "segment") == (0, "", "")
        assert alone("./app") == (0, "7\n", "")


class TestSegment:
    SOURCE = """(import (lone) (linux segment) (list first) (bytes size write-u8) (text from-bytes))
                (set keys (table segment 'found))
                (collect-garbage)
                (print (size segment) (frozen? segment) (keys (first (read (to-text (list segment))))))
                (print (intercept (('frozen-error type-of)) (write-u8 segment 0 0)))
                (display (from-bytes segment))"""

    def check(self, image, segment):
        Path("app").unlink(missing_ok=True)
        Path("app").write_bytes(image)
        Path("app").chmod(0o755)
        assert alone("./app") == (0, f"{len(segment)}\ntrue\nfound\nbytes\n{segment.decode()}", "")

    def segment(self, size):
        return f"{{ run (0 . {len(self.SOURCE)}) }}{self.SOURCE}".ljust(size, "x").encode()

    def test_it_is_ordinary_bytes_wherever_in_a_page_it_ends(self, either_lone, write):
        runtime = either_lone.read_bytes()
        to_page_end = elf.PAGE_SIZE + -len(runtime) % elf.PAGE_SIZE
        for size in range(to_page_end - 50, to_page_end + 2):
            self.check(elf.join(runtime, segment := self.segment(size)), segment)

    @pytest.mark.parametrize("size", [1000, elf.PAGE_SIZE])
    def test_it_may_start_a_page_as_upstreams_tool_has_it(self, lone, write, monkeypatch, size):
        monkeypatch.setattr(elf, "_segment_offset", lambda runtime, size: len(runtime) + -len(runtime) % elf.PAGE_SIZE)
        self.check(elf.join(lone.read_bytes(), segment := self.segment(size)), segment)


class TestInterpreter:
    def test_it_finds_its_own_modules_first_and_then_files(self, make, write):
        write("m.ln", "(import (lone)) (print 'carried)")
        interpreter = make(None, modules=["m"])
        write("m.ln", "(import (lone)) (print 'file)")
        write("n.ln", "(import (lone)) (print 'n)")
        source = "(import (m) (n))"
        assert alone(interpreter, source) == alone(interpreter, "", write("s.ln", source)) == (0, "carried\nn\n", "")

    def test_it_can_carry_the_whole_library(self, make):
        Path("root").mkdir()
        make(None, "root/lone", library=True)
        assert in_root("root", "/lone", "-e", "(import (json) (http) (embedded)) (display (embedded-names))") == (
            0,
            "[]",
            "",
        )


class TestDataFiles:
    def test_they_are_read_by_name(self, make, write):
        files = {'a "}\\;\n.txt': "é".encode(), "empty": b"", "large": random.Random(1).randbytes(300_000)}
        app = make(
            r"""(import (lone) (embedded))
                (print (embedded-names) (embedded? "empty") (embedded? "absent") (embedded-text "a \"}\\;\n.txt"))
                (print (intercept (('not-embedded list)) (embedded-bytes "absent")))
                (display (embedded-bytes "empty") (embedded-bytes "large"))""",
            data={name: write(f"data/{name}", content) for name, content in files.items()},
        )
        printed = '[ "a \\"}\\\\;\\n.txt" "empty" "large" ]\ntrue\nfalse\n"é"\n("absent")\n'
        result = alone(app)
        assert (result.status, result.stderr) == (0, "")
        assert to_bytes(result.stdout) == printed.encode() + files["large"]

    def test_those_of_a_ready_made_segment_with_comments(self, make, write):
        app = make('(import (lone) (embedded)) (display (embedded-text "d"))', data={"d": write("d", "x")})
        segment = elf.split(app.read_bytes(), app).segment
        assert alone(make(b'; {\n{ ; } "\r' + segment[1:])) == (0, "x", "")

    def test_a_damaged_one_is_a_signal(self, make, write):
        app = make('(import (embedded)) (embedded-bytes "d")', data={"d": write("d", "data")})
        app.write_bytes(app.read_bytes()[:-1] + b"!")
        result = alone(app)
        assert (result.status, 'damaged-segment: "d"' in result.stderr) == (255, True)

    def test_a_plain_interpreter_has_none(self, lone):
        assert run(lone, "(import (lone) (embedded)) (print (embedded-names))", "--strict") == (0, "[]\n", "")

    def test_those_that_are_not_read_take_no_memory(self, make, write):
        os.truncate(write("large"), 40 << 20)
        app = make(
            """(import (lone) (embedded)) (display (embedded-text "small") " " ((heap-statistics) 'mapped))""",
            data={"large": "large", "small": write("small", "x")},
        )
        text, mapped = alone(app).stdout.split()
        assert (text, int(mapped) < 20 << 20) == ("x", True)


class TestDamage:
    @pytest.mark.parametrize(
        ("old", "new", "word"),
        [
            (b'"hello "', b'"jello "', "damaged"),
            (b"EPERM", b"EPERN", "damaged"),
            (b"run (0 ", b"run (9 ", "damaged"),
            (b"{run", b"{rum", "damaged"),
            (b" modules", b"}modules", "damaged"),
            (b"version 1}", b"version 2}", "version"),
        ],
    )
    def test_it_is_named(self, lone, make, old, new, word):
        app, size = make(GREETING), lone.stat().st_size
        image = app.read_bytes()
        assert old in image[size:]
        app.write_bytes(image[:size] + image[size:].replace(old, new))
        result = alone(app)
        assert (result.status, result.stdout, word in result.stderr) == (255, "", True), result

    @pytest.mark.parametrize("kept", [0, 10, 5000, -9000, -1])
    def test_a_file_that_is_cut_short_says_so(self, lone, make, kept):
        app, size = make(GREETING + f'"{"x" * 20_000}"'), lone.stat().st_size
        os.truncate(app, (size if kept >= 0 else app.stat().st_size) + kept)
        result = alone(app)
        assert (result.status, "damaged" in result.stderr) == (255, True), result

    @pytest.mark.parametrize("rounds", [300, pytest.param(10_000, marks=pytest.mark.long)])
    def test_no_mutation_kills_it_or_passes_in_silence(self, lone, make, rounds):
        app, rng = make(GREETING), random.Random(rounds)
        image = app.read_bytes()
        segment = image.index(b"{run", lone.stat().st_size)
        table_end = image.index(b"1}", segment) + 2
        for _ in range(rounds):
            damaged = bytearray(image)
            for _ in range(rng.randint(1, 3)):
                at = rng.randrange(segment, rng.choice([table_end, table_end, len(image)]))
                damaged[at] = rng.choice([rng.randrange(256), *b'(){}[]"-.;09 a'])
            if re.match(rb"\{\s*\}", damaged[segment:]):
                continue  # a sound segment of upstream's, which holds nothing
            with app.open("r+b") as file:  # ext4 would flush a file that was emptied first
                file.write(damaged)
            result = alone(app)
            assert result == HELLO or (result.status == 255 and result.stderr), (damaged[segment:table_end], result)


class TestAgreement:
    """What `lone-embed` assumes of the runtime."""

    def test_the_built_in_modules(self, lone):
        runtime = elf.split(lone.read_bytes(), lone).runtime
        assert runtime == lone.read_bytes()
        assert all(built_in.is_extension(runtime, name) for name in built_in.STANDARD)
        assert not built_in.is_extension(runtime, ("json",))

    def test_a_module_that_only_the_runtime_knows_of_is_not_missing(self, make, monkeypatch):
        monkeypatch.setattr(built_in, "STANDARD", frozenset())
        assert alone(make(GREETING)) == HELLO

    @pytest.mark.parametrize(("source", "line", "cause"), MISTAKES)
    def test_the_runtime_refuses_the_same_mistakes(self, lone, source, line, cause):
        result = run(lone, b"(import (lone)) (set a list) " + source)
        assert (result.status, result.stderr.startswith(f"<stdin>:{line}: syntax-error")) == (255, True), result

    @pytest.mark.parametrize("count", [3000, pytest.param(200_000, marks=pytest.mark.long)])
    def test_both_readers_accept_the_same_sources(self, lone, count):
        def literal(source):
            return 'b"' + "".join(f"\\x{byte:02x}" for byte in source) + '"'

        rng = random.Random(count)
        sources = [b"(" + b"".join(rng.choices(PIECES, k=rng.randint(1, 5))) + b"\n)" for _ in range(count)]
        program = """(import (lone) (list))
            (set shown (lambda (source) (intercept (('invalid-unicode list)) (to-text (list (read source))))))
            (set verdict (lambda (source shorter)
              (print (intercept (('syntax-error (lambda (cause) 'refused)))
                       (equal? (shown source) (shown shorter))))))"""
        expected = []
        for source in sources:
            try:
                accepted = len(list(read(source, "f"))) == 1
            except EmbedError:
                accepted = False
            expected.append("true" if accepted else "refused")
            program += f"(verdict {literal(source)} {literal(compact(source) if accepted else source)})"
        result = run(lone, program, seconds=300)
        assert (result.status, result.stderr) == (0, "")
        verdicts = result.stdout.split()
        assert {"true", "refused"} == set(expected)
        assert [row for row in zip(sources, expected, verdicts, strict=True) if row[1] != row[2]] == []
