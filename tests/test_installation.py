"""Installing the project, and using it from outside the checkout. The long tests need a package index."""

import os
import platform
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

import pytest

import hatch_build
from tests.harness import LIBRARY, ROOT, run

SECONDS = 900
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("LONE_", "PYTHON", "PYTEST", "VIRTUAL_ENV"))
}
PROGRAM = "(import (lone print) ((kernel errno) ENOENT)) (print ENOENT)"


def call(*command, cwd=None, **variables):
    environment = ENVIRONMENT | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=SECONDS)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def distribution(target, source, folder):
    call(sys.executable, "-P", "-m", "hatchling", "build", "--target", target, "--directory", folder, cwd=source)
    (made,) = folder.iterdir()
    return made


def unpacked(sdist, folder):
    with tarfile.open(sdist) as archive:
        archive.extractall(folder, filter="data")
    (source,) = folder.iterdir()
    (source / "PKG-INFO").unlink()
    return source


def new_environment(folder):
    call(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def check_commands(commands, work):
    """`lone` is the executable itself and finds its library, and `lone-embed` finds both."""
    work.mkdir()
    (work / "app.ln").write_text(PROGRAM)
    assert (commands / "lone").read_bytes().startswith(b"\x7fELF")
    assert run(commands / "lone", "", "app.ln", cwd=work, environment={}) == (0, "2\n", "")
    call(commands / "lone-embed", "app", "app.ln", cwd=work)
    assert run(work / "app", environment={}) == (0, "2\n", "")
    versions = [call(commands / name, "--version", cwd=work).split()[-1] for name in ("lone", "lone-embed")]
    assert versions[0] == versions[1]


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    return distribution("sdist", ROOT, tmp_path_factory.mktemp("sdist"))


@pytest.fixture(scope="module")
def wheel(sdist, tmp_path_factory):
    """Built from the sdist, which so proves complete."""
    return distribution("wheel", unpacked(sdist, tmp_path_factory.mktemp("source")), tmp_path_factory.mktemp("wheel"))


@pytest.fixture
def source(sdist, tmp_path):
    return unpacked(sdist, tmp_path / "source")


def test_the_wheel_holds_one_import_name_and_the_library_and_works(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        paths = [Path(name) for name in archive.namelist()]
    assert {path.parts[0] for path in paths if not path.parts[0].endswith((".data", ".dist-info"))} == {"lone_embed"}
    assert "x86_64" in wheel.name

    commands = new_environment(prefix := tmp_path / "prefix")
    call(commands / "pip", "install", "--no-index", "--no-deps", wheel)
    (packages,) = prefix.glob("lib/*/site-packages")
    (packages / "lief.pth").write_text(sysconfig.get_path("platlib"))  # borrowed, to need no index
    for folder in prefix / "share" / "lone", packages / "lone_embed" / "lib":
        assert {path.relative_to(folder) for path in folder.rglob("*.ln")} == {
            path.relative_to(LIBRARY) for path in LIBRARY.rglob("*.ln")
        }
    check_commands(commands, work := tmp_path / "work")
    script = "import lone_embed; print(lone_embed.inspect('app').program.name)"
    assert call(commands / "python", "-c", script, cwd=work) == "app.ln\n"


@pytest.mark.parametrize(("system", "machine"), [("Darwin", "x86_64"), ("Linux", "aarch64"), ("Windows", "AMD64")])
def test_another_platform_is_told_why_not(monkeypatch, tmp_path, system, machine):
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    hook = hatch_build.WheelContents(str(ROOT), {}, None, None, str(tmp_path), "wheel")
    with pytest.raises(SystemExit, match=f"only on Linux on x86-64, and this is {system} on {machine}"):
        hook.initialize("standard", {})


@pytest.mark.long
def test_the_wheel_is_reproducible(wheel, source, tmp_path):
    assert distribution("wheel", source, tmp_path / "again").read_bytes() == wheel.read_bytes()


@pytest.mark.long
@pytest.mark.parametrize("origin", ["folder", "wheel", "sdist", "git"])
def test_pip_installs_it(origin, source, sdist, wheel, tmp_path):
    if origin == "git":
        call("git", "init", "--quiet", cwd=source)
        call("git", "add", ".", cwd=source)
        call("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "All", cwd=source)
    requirement = {"folder": ".", "wheel": wheel, "sdist": sdist, "git": f"git+{source.as_uri()}"}[origin]
    commands = new_environment(tmp_path / "prefix")
    call(commands / "pip", "install", requirement, cwd=source)
    source.rename(tmp_path / "moved")
    check_commands(commands, tmp_path / "work")


@pytest.mark.long
def test_uv_installs_it_behind_symbolic_links(source, tmp_path):
    call("uv", "tool", "install", ".", cwd=source, UV_TOOL_DIR=tmp_path / "tools", UV_TOOL_BIN_DIR=tmp_path / "bin")
    check_commands(tmp_path / "bin", tmp_path / "work")


@pytest.mark.long
@pytest.mark.parametrize("tool", ["uv", "pip"])
def test_a_fresh_clone_builds_and_tests(tool, source, tmp_path):
    if tool == "pip":
        commands = new_environment(tmp_path / "prefix")
        call(commands / "pip", "install", ".[dev]", cwd=source)
        python, pytest_command = [commands / "python"], [commands / "pytest"]
    else:
        python, pytest_command = ["uv", "run"], ["uv", "run", "pytest"]
    call(*python, "build.py", cwd=source)
    assert run(source / "build" / "lone", PROGRAM, environment={}) == (0, "2\n", "")
    assert " passed" in call(*pytest_command, "tests/syscalls", cwd=source)
