"""A folder to work in, and `lone-embed` run in it."""

from pathlib import Path

import pytest

from embed import cli, installation
from tests.embed.mock import mock_runtime
from tests.harness import Result


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Enter a new folder; give a function that writes a file there."""
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)

    def write(name, content=""):
        (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def packaged(tmp_path, monkeypatch):
    """Stand-ins for the packaged runtime and library. The runtime only prints its segment."""
    (runtime := tmp_path / "runtime").write_bytes(mock_runtime())
    (library := tmp_path / "library").mkdir()
    monkeypatch.setattr(installation, "RUNTIME", runtime)
    monkeypatch.setattr(installation, "LIBRARY", library)
    return installation


@pytest.fixture
def lone_embed(write, capfd):
    def lone_embed(*arguments):
        try:
            status = cli.main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capfd.readouterr())

    return lone_embed


@pytest.fixture
def refused(lone_embed):
    """Give the message of a call that must fail and leave every file as it was."""

    def snapshot():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    def refused(*arguments, status=1):
        before = snapshot()
        result = lone_embed(*arguments)
        assert (result.status, result.stdout) == (status, "")
        assert snapshot() == before
        return result.stderr.removeprefix("lone-embed: ").rstrip("\n")

    return refused
