"""Module rpc between processes. The rest is in test_rpc.ln."""

import os
import random
import socket
import stat

import pytest

from tests.harness import SECONDS, run
from tests.lib.lisp import mutated, printed
from tests.lib.servers import lone_server, read_to_end

SERVER = """
(import (lone) (math) (list) (net) (rpc))
(set count 0)
(set step (lambda () 1))
(set listener (listen 0))
(serve-repl "repl.sock" (lambda (form) (eval form)))
(print (first (rest (local-address listener))))
(serve-rpc listener (table 'next (lambda () (set! count (+ count (step)))) 'echo list))
"""
NOBODY = 65534


@pytest.fixture
def server(lone, tmp_path):
    with lone_server(lone, "--strict", "-e", SERVER, cwd=tmp_path, umask=0) as running:
        yield running


def test_a_running_server_is_updated_and_keeps_its_state(lone, server, tmp_path):
    assert server.exchange(b"(call next)\n(call next)\n") == b"(value 1)\n(value 2)\n"
    (tmp_path / "typed").write_text("count\n(begin (set step (lambda () 10))\n  'updated)\n(unknown)\n")
    (tmp_path / "attach.ln").write_text('(import (rpc)) (attach-repl "repl.sock")')
    with (tmp_path / "typed").open() as typed:
        result = run(lone, "", "attach.ln", stdin=typed, cwd=tmp_path)
    assert result == (0, "2\nupdated\nerror: name-error: unknown\n", "")
    source = f"""(import (net) (rpc)) (print (call (rpc-client (connect "127.0.0.1" {server.port})) 'next))"""
    assert printed(lone, source) == "12\n"


def test_the_repl_is_private_whatever_the_umask(server, tmp_path):
    assert stat.S_IMODE((tmp_path / "repl.sock").stat().st_mode) == 0o600


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to act as another user")
def test_the_repl_refuses_another_user_even_if_its_file_lets_them_in(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tmp_path.chmod(0o711)
    os.chmod("repl.sock", 0o666)
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(SECONDS)
        os.seteuid(NOBODY)
        try:
            connection.connect("repl.sock")
        finally:
            os.seteuid(0)
        assert read_to_end(connection) == b"error: only the program's own user may use this REPL\n"


def test_deep_nesting_is_refused_before_it_is_read(server):
    assert server.exchange(b"(" * 500_000 + b"\n") == b'(signal rpc-error "the data is nested too deeply")\n'


@pytest.mark.parametrize("count", [1_000, pytest.param(30_000, marks=pytest.mark.long)])
def test_mutated_messages_get_one_answer_each(server, count):
    chance, kinds = random.Random(count), set()
    seed = rb"""(call echo -1 2.5e3 "a\"\u{e9}" b"\xff" 'x `(,a ,@b . c) [true {k (false)}])"""
    pieces = [bytes([byte]) for byte in b"()[]{}\"\\;'., "]
    for _ in range(count):
        line = mutated(chance, seed, pieces).replace(b"\n", b" ") + b"\n"
        reply = server.exchange(line)
        assert reply.count(b"\n") == 1, line
        kinds.add(reply.split()[0])
    assert kinds == {b"(value", b"(signal"}
