"""The binaries under test: built once a run, unless the environment names ready-made ones."""

import fcntl
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import BUILD_SECONDS, ROOT


def built(tmp_path_factory, variable, name, *options):
    if ready_made := os.environ.get(variable):
        if not os.access(ready_made, os.X_OK):
            pytest.fail(f"{variable} names {ready_made}, which is not an executable", pytrace=False)
        return Path(ready_made).resolve()

    # xdist gives each worker a folder inside the one that belongs to the run.
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    done = shared / f"{name}.built"
    with (shared / "build.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            command = [sys.executable, "build.py", *options]
            build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=BUILD_SECONDS)
            if build.returncode != 0:
                pytest.fail(f"{' '.join(command)} failed:\n{build.stdout}{build.stderr}", pytrace=False)
            done.touch()
    return ROOT / "build" / name


@pytest.fixture(scope="session")
def lone(tmp_path_factory):
    """The release binary."""
    return built(tmp_path_factory, "LONE_BINARY", "lone")


@pytest.fixture(scope="session")
def lone_stress(tmp_path_factory):
    """The binary that collects at every allocation."""
    return built(tmp_path_factory, "LONE_STRESS_BINARY", "lone-stress", "--stress")


@pytest.fixture(scope="session", params=["lone", "lone_stress"])
def either_lone(request):
    """Each of the two binaries in turn."""
    return request.getfixturevalue(request.param)
