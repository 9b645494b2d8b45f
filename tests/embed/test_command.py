"""`lone-embed`, on a stand-in for the runtime."""

import errno
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import embed
from embed import Contents, Source, elf, inspect
from embed.segment import pack
from tests.embed.mock import mock_runtime
from tests.harness import ROOT, run

pytestmark = pytest.mark.usefixtures("packaged")

QUIET = (0, "", "")


def carried(executable="app"):
    return {"/".join(name): source.code.decode() for name, source in inspect(executable).modules.items()}


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


class TestTarget:
    def test_it_is_created_from_the_packaged_runtime(self, lone_embed, write):
        assert lone_embed("app", write("src/app.ln", "; why\n  (f  1) ; so\n")) == QUIET
        assert run("./app").stdout.encode() == pack(Contents(Source("app.ln", b"\n(f 1)")))

    def test_replacing_a_program_equals_embedding_afresh(self, lone_embed, write):
        lone_embed("app", write("long.ln", "(f) " * 5000))
        assert lone_embed("app", write("short.ln", "(g)")) == QUIET
        lone_embed("fresh", write("elsewhere/short.ln", "(g)").resolve())
        assert Path("app").read_bytes() == Path("fresh").read_bytes()

    def test_it_keeps_its_runtime_unless_another_is_chosen(self, lone_embed, write):
        write("app", mock_runtime(b"own"))
        lone_embed("app", write("app.ln"))
        assert elf.split(Path("app").read_bytes(), Path("app")).runtime == mock_runtime(b"own")
        lone_embed("app", "app.ln", "--runtime", write("other", elf.join(mock_runtime(b"other"), b"{}")))
        assert elf.split(Path("app").read_bytes(), Path("app")).runtime == mock_runtime(b"other")

    @pytest.mark.parametrize(("before", "after"), [(0o750, 0o750), (0o640, 0o750), (0o4755, 0o755)])
    def test_it_keeps_its_permissions(self, lone_embed, write, before, after):
        write("app", mock_runtime()).chmod(before)
        lone_embed("app", write("app.ln"))
        assert mode("app") == after

    def test_a_link_to_it_stays_a_link(self, lone_embed, write):
        Path("link").symlink_to(write("real/app", mock_runtime()))
        lone_embed("link", write("app.ln", "1"))
        assert Path("link").is_symlink()
        assert inspect("real/app").program.code == b"1"

    @pytest.mark.parametrize("content", [b"", b"(print 1)", b"\x7fELF\x02\x01", Path(sys.executable)])
    def test_a_stranger_is_refused(self, refused, write, packaged, content):
        write("app", content.read_bytes() if isinstance(content, Path) else content)
        assert refused("app", write("app.ln")) == "app: not a lone executable"
        assert refused("app", "app.ln", "--runtime", packaged.RUNTIME) == "app: not a lone executable"
        assert refused("new", "app.ln", "--runtime", "app") == "app: not a lone executable"

    def test_a_cut_segment_can_be_replaced_and_a_cut_runtime_cannot(self, lone_embed, refused, write):
        write("app", elf.join(mock_runtime(), b"{ }" * 9)[:-5])
        assert refused("--list", "app") == "app: damaged segment: the file is cut short"
        assert lone_embed("app", write("app.ln")) == QUIET
        assert refused(write("app", mock_runtime()[:-5]), "app.ln") == "app: the executable is cut short"

    def test_bad_paths(self, refused, write, packaged):
        write("folder/app.ln")
        os.mkfifo("pipe")
        assert refused("folder", "folder/app.ln") == "folder: not a regular file"
        assert refused("pipe", "folder/app.ln") == "pipe: not a regular file"
        assert refused("absent/app", "folder/app.ln") == "absent/app: No such file or directory"
        assert refused("app", "absent.ln") == "absent.ln: No such file or directory"
        assert refused("app", "folder") == "folder: Is a directory"
        assert refused("app", "folder/app.ln", "-I", "absent") == "absent: not a folder"
        assert refused("app", packaged.RUNTIME).endswith("an executable, not Lisp source")

    def test_a_failed_write_leaves_nothing_behind(self, lone_embed, refused, write, monkeypatch):
        def full(descriptor):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        lone_embed("app", write("old.ln", "1"))
        monkeypatch.setattr(os, "fsync", full)
        assert refused("app", write("new.ln", "2")) == "app: No space left on device"


class TestModules:
    def test_imports_are_followed_and_nothing_else_is_carried(self, lone_embed, write, packaged):
        write("src/a.ln", "(import ((b sub)) (lone))")
        write("more/b/sub.ln", "(import (c) (a))")
        write(packaged.LIBRARY / "c.ln", "c ; from the library")
        for unused in "src/unused.ln", "src/lone.ln", packaged.LIBRARY / "d.ln":
            write(unused, "(")
        assert lone_embed("app", write("src/app.ln", "(import (a))"), "-I", "more") == QUIET
        assert carried() == {"a": "(import ((b sub)) (lone))", "b/sub": "(import (c) (a))", "c": "c"}

    def test_the_search_order(self, lone_embed, write, packaged):
        places = ["src/m.ln", "src/m/m.ln", "first/m/m.ln", "second/m.ln", packaged.LIBRARY / "m.ln"]
        paths = [write(place, str(index)) for index, place in enumerate(places)]
        for index, path in enumerate(paths):
            lone_embed("-I", "first", "app", "-I", "second", write("src/app.ln", "(import (m))"))
            assert carried() == {"m": str(index)}
            path.unlink()

    def test_a_program_named_like_a_module_does_not_import_itself(self, lone_embed, write, packaged):
        write(packaged.LIBRARY / "json.ln", "library")
        lone_embed("app", write("json.ln", "(import (json))"))
        assert carried() == {"json": "library"}

    def test_an_import_in_a_macro_is_carried_if_it_can_be_found(self, lone_embed, write):
        write("a.ln", "a")
        assert lone_embed("app", write("app.ln", "(macro () `(import (a) (absent)))")) == QUIET
        assert carried() == {"a": "a"}

    def test_modules_without_a_program(self, lone_embed, write, packaged):
        for name, code in ("a", "(import (b))"), ("b", ""), ("c/d", ""):
            write(packaged.LIBRARY / f"{name}.ln", code)
        lone_embed("app", "-m", "a")
        assert (inspect("app").program, list(carried())) == (None, ["a", "b"])
        lone_embed("app", "-m", "c/d")
        assert list(carried()) == ["c/d"]
        lone_embed("app", "--library")
        assert list(carried()) == ["a", "b", "c/d"]

    def test_mistakes_name_their_file_and_line(self, lone_embed, refused, write, packaged):
        lone_embed("app", write("app.ln"))
        assert refused("app", write("app.ln", "\n(f")) == "app.ln:2: syntax-error: unclosed ("
        write("app.ln", "(import (m))")
        write("more/m.ln", "\n\n)")
        assert refused("app", "app.ln", "-I", "more") == "more/m.ln:3: syntax-error: stray )"
        write("more/m.ln", "(import (lone)\n  ((a b)))")
        assert refused("app", "app.ln", "-I", "more") == (
            f"more/m.ln:2: import-error: no module (a b): a/b.ln is not in ., more, {packaged.LIBRARY}"
        )
        assert refused("app", write("app.ln", "(import (1))")).startswith("app.ln:1: import-error: a clause must")
        assert "UTF-16" in refused("app", write("app.ln", "(f)".encode("utf-16")))

    @pytest.mark.parametrize("name", ["../m", "a b", "a//m", "1", "m)"])
    def test_a_name_must_be_symbols_that_stay_inside_the_folder(self, refused, write, name):
        write("src/a/m.ln")
        write(f"src/{name}.ln")
        assert refused("app", write("src/app.ln"), "-m", name).endswith("cannot be the name of a module")


class TestReadyMadeSegment:
    SEGMENT = '; mine\n{ run (2 . 12) modules { (m) "; kept" } }\0\1(import (m))'

    def test_it_is_embedded_unchanged(self, lone_embed, write, packaged):
        shutil.copy(packaged.RUNTIME, "app")
        assert lone_embed("app", write("segment", self.SEGMENT)) == QUIET
        assert run("./app").stdout == self.SEGMENT

    def test_it_is_checked(self, refused, write):
        assert refused("app", write("s", "{ run (0 . 9) }1")) == "s: damaged segment: run lies outside the data"
        assert refused("app", write("s", "{ run (0 . 1) }(")) == "s: run.ln:1: syntax-error: unclosed ("
        assert "no module (n) in the segment" in refused("app", write("s", self.SEGMENT.replace("(m))", "(n))")))
        assert "nothing can be added" in refused("app", write("s", self.SEGMENT), "--data", "s")


class TestData:
    def test_names(self, lone_embed, write):
        for name in "site/a.html", "site/css/.b", "x/c", "x/d", "x/e=f", "top/g", "../h":
            write(name, name)
        arguments = ["./site/", "x/c", "logo=x/d", "x/e=f", ".=top", "../h", Path("x/c").resolve(), "site/a.html"]
        assert lone_embed("app", write("app.ln"), *(f"--data={argument}" for argument in arguments)) == QUIET
        assert {name: content.decode() for name, content in inspect("app").files.items()} == {
            **{name: name for name in ("site/a.html", "site/css/.b", "x/c", "x/e=f")},
            **{"logo": "x/d", "g": "top/g", "h": "../h", "c": "x/c"},
        }

    def test_the_outputs_do_not_swallow_themselves(self, lone_embed, write):
        for _ in range(2):
            assert lone_embed("app", write("app.ln"), "-d", ".", "--oci", "app.tar") == QUIET
            assert list(inspect("app").files) == ["app.ln"]

    def test_refusals(self, refused, write):
        write("a"), write("b"), write("loop/x"), write("odd/\udcff")
        os.mkfifo("pipe")
        Path("loop/again").symlink_to(".")
        for arguments, message in [
            (["absent"], "absent: No such file or directory"),
            (["pipe"], "pipe: neither a regular file nor a folder"),
            (["loop"], "loop/again: a link to a folder that holds it"),
            (["a", "a=b"], "b: the name 'a' is already that of a"),
            (["a", "a/b=b"], "b: 'a' cannot name both its folder and a"),
            (["../up=a"], "a: the name '../up' must be a relative path without '.' or '..'"),
        ]:
            assert refused("app", write("app.ln"), *(f"--data={argument}" for argument in arguments)) == message
        with pytest.raises(embed.EmbedError, match="not valid UTF-8"):
            embed.embed("app", data={"odd": "odd"})

    def test_too_much_is_refused_without_reading_it(self, lone_embed, write):
        os.truncate(write("huge"), 1 << 36)  # sparse
        for arguments in ["huge"], [write("app.ln"), "-d", "huge"]:
            assert "a segment holds at most 1,056,960,512 bytes" in lone_embed("app", *arguments).stderr
        assert not Path("app").exists()


class TestLookingInside:
    @pytest.fixture
    def app(self, lone_embed, write):
        write("m/sub.ln", "(f)")
        lone_embed("app", write("app.ln", "(import ((m sub)))"), "-d", write("d/e.bin", b"\0\xff"))

    def test_the_list_adds_up_to_the_file(self, lone_embed, app):
        runtime, total = len(mock_runtime()), os.path.getsize("app")
        assert [line.split() for line in lone_embed("--list", "app").stdout.splitlines()] == [
            [str(runtime), "runtime"],
            ["18", "program", "app.ln"],
            ["3", "module", "m/sub"],
            ["2", "data", "d/e.bin"],
            [str(total - runtime - 23), "table", "version", "1"],
            [str(total), "total"],
        ]

    def test_a_bare_runtime_holds_nothing(self, lone_embed, packaged):
        assert lone_embed("--list", packaged.RUNTIME).stdout.split()[1::2] == ["runtime", "total"]

    def test_what_is_extracted_embeds_to_the_same_bytes(self, lone_embed, refused, app):
        assert lone_embed("--extract", "app", "out") == QUIET
        assert lone_embed("again", "out/program/app.ln", "-I", "out/modules", "-d", ".=out/data") == QUIET
        assert Path("again").read_bytes() == Path("app").read_bytes()
        assert refused("--extract", "app", "out") == "out: the folder is not empty"

    @pytest.mark.parametrize("name", ["../../escape", "/escape", "a\0"])
    def test_extraction_stays_inside_its_folder(self, refused, write, name):
        write("app", elf.join(mock_runtime(), pack(Contents(files={"fine": b"", name: b""}))))
        assert refused("--extract", "app", "out") == f"app: the name {name!r} is not a plain relative path"


@pytest.mark.parametrize(
    "arguments", ["", "app", "--list app x", "--list app -m m", "--extract app", "app x --tag t", "app x --wrong"]
)
def test_wrong_usage(refused, arguments):
    assert refused(*arguments.split(), status=2).startswith("usage: lone-embed")


def test_the_python_interface(write):
    contents = embed.embed("app", write("app.ln", "1"), data={"name": write("file", "x")})
    assert contents == inspect("app") == Contents(Source("app.ln", b"1"), files={"name": b"x"})
    assert embed.extract("app", "out") == [Path("out/program/app.ln"), Path("out/data/name")]
    with pytest.raises(embed.EmbedError, match="nothing to embed"):
        embed.embed("app")


def test_it_runs_from_the_checkout_and_reports_a_full_output(packaged):
    command = [sys.executable, "-m", "embed", "--list", packaged.RUNTIME]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (1, "lone-embed: standard output: No space left on device\n")
