"""Module net against Python's sockets and `ipaddress`, and against a name server of the tests' own."""

import contextlib
import ipaddress
import random
import socket
import struct

import pytest

from tests.harness import SECONDS, run
from tests.lib import names
from tests.lib.lisp import PRELUDE, check_calls, literal, mutated, printed
from tests.lib.names import (
    ASKED_NAME,
    CNAME,
    address_records,
    encode_name,
    name_server,
    question_of,
    record,
    reply_to,
    resolver_environment,
    zone,
)
from tests.lib.servers import LOOPBACK, eventually, lone_server, read_to_end, refusing_port, require_ipv6

ECHO = """
(import (lone) (list) (io) (net) (sequence for))
(set listener (listen 0 "%s"))
(print (first (rest (local-address listener))))
(serve listener (lambda (in out)
  (for (line (read-lines in))
    (when (equal? line "fail") (signal 'oops line))
    (while (equal? line "flood") (write-line out line))
    (write-line out line)
    (flush out))))
"""

RESOLVE = """
(import (net) (sequence for))
(for (name '(%s))
  (print (intercept (('resolve-error (lambda (failure) (failure 'reason)))) (resolve name))))
"""


def echo_server(lone, host=LOOPBACK):
    return lone_server(lone, "--strict", "-e", ECHO % host)


def resolved(lone, environment, *hosts):
    return printed(lone, RESOLVE % " ".join(map(literal, hosts)), environment=environment).splitlines()


def test_ip_addresses_read_and_print_as_pythons_do(lone):
    chance, cases = random.Random(1), []
    for _ in range(300):
        groups = [chance.choice([0, 0, 1, 0xABC, 0xFFFE]) for _ in range(8)]
        address = ipaddress.ip_address(chance.choice([struct.pack(">8H", *groups), chance.randbytes(4)]))
        written = chance.choice([address.exploded.upper(), str(address)]).encode()
        spoilt = mutated(chance, written, [b":", b"::", b".", b"0", b"1.2.3.4"]).decode("ascii", "replace")
        for text in (written.decode(), spoilt.replace("%", "")):
            try:
                cases.append(("respell", [text], str(ipaddress.ip_address(text))))
            except ValueError:
                cases.append(("respell", [text], None))
    respell = "(set respell (lambda (text) (and (parse-ip text) (format-ip (parse-ip text)))))"
    check_calls(lone, f"(import (net)) {respell}", cases)


def test_a_server_outlives_failing_handlers_and_vanishing_clients(lone):
    with echo_server(lone) as server:
        assert server.exchange(b"one\r\ntwo") == b"one\ntwo\n"
        at_rest = server.descriptors()
        assert server.exchange(b"fail\n") == b""
        eventually(lambda: server.errors() == 'connection failed: oops: "fail"\n')
        with server.connect() as flooded:
            flooded.sendall(b"flood\n")
            assert flooded.recv(5) == b"flood"
            assert server.exchange(b"meanwhile\n") == b"meanwhile\n"
        eventually(lambda: server.descriptors() == at_rest)


def test_ipv6(lone):
    require_ipv6()
    with echo_server(lone, "::1") as server:
        with socket.create_connection(("::1", server.port), SECONDS) as connection:
            connection.sendall(b"six\n")
            connection.shutdown(socket.SHUT_WR)
            assert read_to_end(connection) == b"six\n"
        source = f'(import (net)) (print (peer-address (connect "::1" {server.port})))'
        assert printed(lone, source) == f'("::1" {server.port})\n'


def test_a_server_out_of_descriptors_says_so_once_and_recovers(lone):
    limited = ["prlimit", "--nofile=16:16", lone, "--strict", "-e", ECHO % LOOPBACK]
    with lone_server(*limited) as server:
        with contextlib.ExitStack() as stack:
            for _ in range(20):
                stack.enter_context(server.connect())
            eventually(lambda: server.descriptors() == 16)
        assert server.exchange(b"again\n") == b"again\n"
        assert server.errors() == 'cannot accept connections for now: EMFILE: "Too many open files"\n'


def test_datagrams_reach_python_and_come_back(lone):
    with name_server(lambda data: [data[::-1]]) as port:
        source = f'(import (net)) (set s (udp-socket)) (send-to s "abc" "{LOOPBACK}" {port}) (print (receive-from s))'
        assert printed(lone, source) == f'(b"cba" "{LOOPBACK}" {port})\n'


def test_a_refused_connection_names_the_address(lone):
    with refusing_port() as port:
        result = run(lone, PRELUDE + f'(import (net)) (connect "{LOOPBACK}" {port})')
    assert result.status == 255
    assert "ECONNREFUSED" in result.stderr
    assert f"{LOOPBACK}:{port}" in result.stderr


def test_children_get_sigpipe_back(lone):
    source = """(import (net listen) prefixed (process)) (listen 0)
                (process.run '("grep" "SigIgn" "/proc/self/status"))"""
    assert int(printed(lone, source).split()[1], 16) & (1 << 12) == 0


def test_connect_tries_each_address(lone, tmp_path):
    with echo_server(lone) as server, refusing_port("127.0.0.2", server.port), name_server(zone({})) as port:
        environment = resolver_environment(tmp_path, port, hosts=f"127.0.0.2 echo.test\n{LOOPBACK} echo.test\n")
        source = f'(import (net)) (print (first (peer-address (connect "echo.test" {server.port}))))'
        assert printed(lone, source, environment=environment) == f'"{LOOPBACK}"\n'


def test_hosts_file_then_name_server(lone, tmp_path):
    hosts = {"both.test": ["2001:db8::1", "192.0.2.1", "192.0.2.2"], "six.test": ["2001:db8::2"], "own.test": ["::2"]}
    with name_server(zone(hosts)) as port:
        environment = resolver_environment(tmp_path, port, hosts="192.0.2.9 own.test\n")
        assert resolved(lone, environment, "BOTH.test", "six.test.", "own.test", "none.test") == [
            '("192.0.2.1" "192.0.2.2" "2001:db8::1")',
            '("2001:db8::2")',
            '("192.0.2.9")',
            '"no such host"',
        ]


@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("db", ["db.a.test", "db.b.test", "db"]),
        ("db.x.y", ["db.x.y", "db.x.y.a.test", "db.x.y.b.test"]),
        ("db.", ["db"]),
        ("localhost", []),
    ],
)
def test_search_domains(lone, tmp_path, name, asked):
    questions = []

    def answer(query):
        questions.append(question_of(query))
        return zone({})(query)

    with name_server(answer) as port:
        resolved(lone, resolver_environment(tmp_path, port, more="search a.test b.test\noptions ndots:2\n"), name)
    assert [name for name, kind in questions if kind == names.A] == asked


def good(query):
    return reply_to(query, address_records(query, ["192.0.2.1"]))


def forged(query):
    return reply_to(query, address_records(query, ["192.0.2.66"]))


def aliased(query):
    middle, end = encode_name("Middle.test"), encode_name("end.test")
    records = [
        *address_records(query, ["192.0.2.66"], encode_name("stranger.test")),
        *address_records(query, ["192.0.2.1"], end),
        record(middle.lower(), CNAME, end),
        record(ASKED_NAME, CNAME, middle),
    ]
    return [reply_to(query, records)]


def pointer_to_itself(query):
    return [reply_to(query, address_records(query, ["192.0.2.1"], struct.pack(">H", 0xC000 | len(query))))]


def other_id(query):
    return bytes([query[0] ^ 1]) + query[1:]


FOUND = '("192.0.2.1")'
SERVERS = {
    "aliases": (aliased, FOUND),
    "another id first": (lambda query: [forged(other_id(query)), good(query)], FOUND),
    "another name first": (lambda query: [forged(query.replace(b"\x04host", b"\x04most")), good(query)], FOUND),
    "noise first": (lambda query: [b"", b"\xff" * 5, query, good(query)], FOUND),
    "truncated": (lambda query: [reply_to(query, flags=names.TRUNCATED)], FOUND),
    "fails on IPv6": (
        lambda query: [good(query) if question_of(query)[1] == names.A else reply_to(query, flags=4)],
        FOUND,
    ),
    "fails": (lambda query: [reply_to(query, flags=names.SERVER_FAILURE)], "it reported a failure"),
    "alias loop": (lambda query: [reply_to(query, [record(ASKED_NAME, CNAME, ASKED_NAME)])], "malformed"),
    "pointer loop": (pointer_to_itself, "malformed"),
    "cut short": (lambda query: [good(query)[:-1]], "malformed"),
    "short address": (lambda query: [reply_to(query, [record(ASKED_NAME, names.A, b"abc")])], "malformed"),
}


@pytest.mark.parametrize(("answer", "expected"), SERVERS.values(), ids=SERVERS)
def test_odd_name_servers(lone, tmp_path, answer, expected):
    with name_server(answer, over_tcp=lambda query: [good(query)]) as port:
        [outcome] = resolved(lone, resolver_environment(tmp_path, port), "host.test")
    assert expected in outcome
    assert "192.0.2.66" not in outcome


def test_a_silent_server_gives_way_to_the_next_and_ids_differ(lone, tmp_path):
    unanswered = []
    with name_server(lambda query: unanswered.append(query[:2]) or []) as silent:
        with name_server(lambda query: [good(query)]) as port:
            source = '(import (net)) (configure-resolver {timeout 0.2 attempts 50}) (print (map resolve \'("a" "b")))'
            output = printed(lone, source, environment=resolver_environment(tmp_path, silent, port))
    assert output == f"({FOUND} {FOUND})\n"
    assert len(set(unanswered)) > 1


@pytest.mark.parametrize("count", [2_000, pytest.param(100_000, marks=pytest.mark.long)])
def test_mutated_replies_give_addresses_or_a_verdict(lone, count):
    chance = random.Random(count)
    query = struct.pack(">6H", 7, 0x100, 1, 0, 0, 0) + encode_name("host.test") + struct.pack(">2H", names.A, 1)
    pieces = [b"\xc0", ASKED_NAME, b"\xff\xff", b"\0", b"\x3f", b"\x40", b"\0\x05"]
    replies = [mutated(chance, chance.choice([good(query), *aliased(query)]), pieces) for _ in range(count)]
    source = f"(import ((net dns))) (set query {literal(query)})\n"
    source += "".join(f"(print (parse-reply {literal(reply)} query))\n" for reply in replies)
    outcomes = printed(lone, source, seconds=120).splitlines()
    for reply, outcome in zip(replies, outcomes, strict=True):
        if outcome not in ("unrelated", "truncated", "failed", "malformed"):
            assert all(ipaddress.ip_address(word.strip('"')).packed in reply for word in outcome.strip("()").split())
    assert {"unrelated", "malformed", "()", FOUND} <= set(outcomes)
