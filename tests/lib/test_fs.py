"""fs against Python and coreutils, and mounts in a namespace of their own."""

import itertools
import os
import posixpath
import subprocess

import pytest

from tests.harness import LIBRARY, run

PATHS = ["".join(parts) for size in range(1, 6) for parts in itertools.product(["/", "a", ".", "../"], repeat=size)]
UNSHARE = ("--user", "--map-root-user", "--mount")


def applied(lone, function):
    listed = " ".join(f'"{path}"' for path in PATHS)
    source = f'(import (lone) (list) (fs)) (map (lambda (path) (display ({function} path) "\\n")) \'({listed}))'
    return run(lone, source, "--strict").stdout.splitlines()


@pytest.mark.parametrize(("function", "tool"), [("base-name", ["basename", "-a"]), ("directory-name", ["dirname"])])
def test_names_are_those_of_coreutils(lone, function, tool):
    assert applied(lone, function) == subprocess.check_output([*tool, *PATHS], text=True).splitlines()


def test_normalizing_is_pythons(lone):
    # Python keeps two leading slashes, which mean nothing on Linux.
    assert applied(lone, "normalize-path") == [posixpath.normpath(path).replace("//", "/") for path in PATHS]


def test_walk_finds_what_find_does(lone, tmp_path):
    subprocess.run(["cp", "-r", LIBRARY, tmp_path / "tree"], check=True)
    source = '(import (fs) (sequence for)) (for (path (walk "tree")) (display path "\\n"))'
    found = subprocess.check_output(["find", "tree", "-mindepth", "1"], cwd=tmp_path, text=True).splitlines()
    ours = run(lone, "", "-e", source, cwd=tmp_path).stdout.splitlines()
    assert ours == sorted(found, key=lambda path: path.split("/"))


def test_stat_is_pythons(lone, tmp_path):
    (tmp_path / "file").write_text("12345")
    os.utime(tmp_path / "file", (-1.5, 1e9 + 0.25))
    real = os.stat(tmp_path / "file")
    assert run(lone, "", "-e", '(import (fs)) (print (stat "file"))', cwd=tmp_path).stdout == (
        f"{{ type file size 5 permissions {real.st_mode & 0o7777} links 1 user {real.st_uid} group {real.st_gid}"
        f" modified 1000000000.25 accessed -1.5 changed {real.st_ctime} device {real.st_dev} inode {real.st_ino} }}\n"
    )


@pytest.fixture
def isolated(lone, tmp_path):
    if run("unshare", "", *UNSHARE, "true").status != 0:
        pytest.skip("this user may not make a mount namespace")
    return lambda source: run("unshare", "", *UNSHARE, lone, "-e", f"(import (io) (fs) (test)) {source}", cwd=tmp_path)


def test_mounts(isolated):
    assert isolated("""
        (map make-directory '("disk" "view"))
        (mount "none" "disk" "tmpfs" '(no-execute) "size=8k")
        (write-file "disk/file" "old")
        (check-signal 'ENOSPC (replace-file "disk/file" (read-bytes (open-reader "/dev/zero") 100000)))
        (mount "disk" "view" nil '(bind read-only no-execute))
        (check-signal 'EROFS (write-file "view/file" "new"))
        (print (list-directory "view") (read-file "view/file"))
        (unmount "view")
        (unmount "disk" '(detach))
        (print (list-directory "disk"))
        (check-signal 'ENODEV (mount "none" "disk" "no-such-type"))
        (check-signal 'range-error (mount "none" "disk" "tmpfs" '(sideways)))
        (check-signal 'EINVAL (unmount "disk"))
    """) == (0, '("file")\n"old"\n()\n', "")
