"""Module http: its server against Python's client and raw bytes, and its client against Python's server."""

import contextlib
import email.utils
import io
import random
import re
import socketserver
import urllib.parse
from http.client import HTTPResponse, IncompleteRead
from http.server import BaseHTTPRequestHandler

import pytest

from tests.lib.lisp import check_calls, mutated, printed
from tests.lib.servers import LOOPBACK, ask, canned_server, eventually, lone_server, python_server, read_to_end

SERVER = r"""
(import (lone) (math) (list) (fiber) (net) (http) (io write-line standard-error) prefixed (bytes))
(set endless (lambda () (+ 1 (endless))))
(set routes
  (table "/fail" (lambda (request) (signal 'oops "two\nlines"))
         "/recurse" (lambda (request) (endless))
         "/inject" (lambda (request) (response 200 "" {"X" "a\r\nInjected: yes"}))
         "/inject-name" (lambda (request) (response 200 "" {"Injected: yes\r\nX" "a"}))
         "/bad-status" (lambda (request) (response "200 OK\r\nInjected: yes"))
         "/bad-body" (lambda (request) 7)
         "/lie" (lambda (request) (response 200 "true" {"content-length" 1 "Transfer-Encoding" "gzip"}))
         "/empty" (lambda (request) (response 204 "dropped"))
         "/close" (lambda (request) (response 200 "" {"Connection" "close"}))
         "/query" (lambda (request) (to-text (parse-query (request 'query))))
         "/stream" (lambda (request) (lambda (emit) (emit "one") (pause) (emit "two")))
         "/broken" (lambda (request) (lambda (emit) (emit "one") (signal 'oops 1)))
         "/flood" (lambda (request)
                    (lambda (emit)
                      (ensure (while true (emit (bytes.new 9999))) (write-line standard-error "stopped"))))))
(set listener (listen 0))
(print (first (rest (local-address listener))))
(serve-http listener (lambda (request) ((or (routes (request 'path)) (lambda (request) (request 'body))) request)) %s)
"""

GET = b"GET / HTTP/1.1\r\nHost: x\r\n"
POST = b"POST / HTTP/1.1\r\nHost: x\r\n"
CHUNKED = POST + b"Transfer-Encoding: chunked\r\n\r\n"


def web_server(lone, options="{}"):
    return lone_server(lone, "--strict", "-e", SERVER % options)


@pytest.fixture(scope="module")
def server(lone):
    with web_server(lone) as running:
        yield running


class Replay(io.BytesIO):
    """Received bytes, as the socket that Python's parser of responses wants."""

    def makefile(self, mode):
        return self

    def close(self):
        pass


def responses_in(data):
    """(status, body) of each response, as Python reads them."""
    stream, found = Replay(data), []
    while stream.tell() < len(data):
        response = HTTPResponse(stream)
        response.begin()
        found.append((response.status, response.read()))
    return found


def test_one_connection_carries_many_requests(server):
    large = random.Random(1).randbytes(1 << 20)
    with server.client() as client:
        assert ask(client, "/", "POST", large).body == large
        assert ask(client, "/", "POST", iter([b"in ", b"chunks"])).body == b"in chunks"
        assert ask(client, "/stream").body == b"onetwo"
        assert ask(client, "/stream", "HEAD").getheader("Transfer-Encoding") == "chunked"
        assert ask(client, "/lie", "HEAD").getheader("Content-Length") == "4"
        assert ask(client, "/lie").body == b"true"
        assert ask(client, "/empty").getheader("Content-Length") is None
        assert ask(client, "/query?a=%").status == 400
        last = ask(client, "/close")
    assert last.getheader("Connection") == "close"
    assert email.utils.parsedate_to_datetime(last.getheader("Date")).year >= 2024


@pytest.mark.parametrize(
    ("path", "logged"),
    [
        ("/fail", r'oops: "two\nlines"'),
        ("/recurse", "stack-overflow"),
        ("/inject", "header-error"),
        ("/inject-name", "header-error"),
        ("/bad-status", "range-error"),
        ("/bad-body", "type-error: 7"),
    ],
)
def test_a_failing_handler_gives_500_and_the_connection_lives(server, path, logged):
    with server.client() as client:
        response = ask(client, path)
        assert (response.status, response.body) == (500, b"500 Internal Server Error\n")
        assert response.getheader("Injected") is None
        assert ask(client, "/").status == 200
    [line] = server.errors().splitlines()
    assert line.startswith(f'"GET {path}": {logged}')


@pytest.mark.parametrize("version", [b"1.0", b"1.1"])
def test_a_stream_that_fails_does_not_look_complete(server, version):
    with pytest.raises((ConnectionResetError, IncompleteRead)), server.connect() as connection:
        connection.sendall(b"GET /broken HTTP/%b\r\nHost: x\r\n\r\n" % version)
        responses_in(read_to_end(connection))
    assert server.errors() == "a response failed: oops: 1\n"


def test_a_stream_is_unwound_when_its_client_leaves(server):
    with server.connect() as connection:
        connection.sendall(b"GET /flood HTTP/1.1\r\nHost: x\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 200"
        assert server.request("/").status == 200
    eventually(lambda: server.errors().startswith("stopped"))


ACCEPTED = {
    "pipelined": (POST + b"Content-Length: 1\r\n\r\na" + CHUNKED + b"1\r\nb\r\n0\r\n\r\n" + GET + b"\r\n", b"a,b,"),
    "bare line feeds": (b"\r\n\nPOST / HTTP/1.1\nhOST:x\ncontent-length:\t 02 \n\nab", b"ab"),
    "extensions and trailers": (CHUNKED + b'A ;x="y"\r\n0123456789\r\n00\r\nT: 1\r\n\r\n', b"0123456789"),
    "absolute target": (b"GET http://y/lie HTTP/1.1\r\nHost: x\r\n\r\n", b"true"),
    "asterisk": (b"OPTIONS * HTTP/1.1\r\nHost: x\r\n\r\n", b""),
    "Latin-1 value": (GET + b"X: caf\xe9\r\nX: \r\n\r\n", b""),
    "later version": (b"GET /lie HTTP/1.2\r\nHost: x\r\n\r\n", b"true"),
    "1.0 closes": (b"GET /lie HTTP/1.0\r\n\r\n" * 2, b"true"),
    "1.0 keep-alive": (b"GET /lie HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n" * 2, b"true,true"),
    "1.0 stream": (b"GET /stream HTTP/1.0\r\nConnection: keep-alive\r\n\r\n", b"onetwo"),
    "close among options": (b"GET /lie HTTP/1.1\r\nHost: x\r\nConnection: te, CLOSE\r\n\r\n" * 2, b"true"),
}


@pytest.mark.parametrize(("data", "bodies"), ACCEPTED.values(), ids=ACCEPTED)
def test_accepted(server, data, bodies):
    assert responses_in(server.exchange(data)) == [(200, body) for body in bodies.split(b",")]


REFUSED = {
    "no version": (b"GET /\r\n\r\n", 400),
    "two spaces": (b"GET  / HTTP/1.1\r\nHost: x\r\n\r\n", 400),
    "bad method": (b"G(T / HTTP/1.1\r\nHost: x\r\n\r\n", 400),
    "relative target": (b"GET x HTTP/1.1\r\nHost: x\r\n\r\n", 400),
    "control in target": (b"GET /\x1b HTTP/1.1\r\nHost: x\r\n\r\n", 400),
    "bad escape": (b"GET /%zz HTTP/1.1\r\nHost: x\r\n\r\n", 400),
    "lower-case version": (b"GET / http/1.1\r\nHost: x\r\n\r\n", 400),
    "wide digit in version": ("GET / HTTP/é1\r\nHost: x\r\n\r\n".encode(), 400),
    "version 2": (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 505),
    "connect": (b"CONNECT x:80 HTTP/1.1\r\nHost: x\r\n\r\n", 501),
    "no host": (b"GET / HTTP/1.1\r\n\r\n", 400),
    "two hosts": (GET + b"Host: x\r\n\r\n", 400),
    "space before colon": (GET + b"Content-Length : 0\r\n\r\n", 400),
    "folded": (GET + b"X: a\r\n b\r\n\r\n", 400),
    "bare carriage return": (GET + b"X: a\rb\r\n\r\n", 400),
    "NUL": (GET + b"X: a\0\r\n\r\n", 400),
    "signed length": (POST + b"Content-Length: +1\r\n\r\na", 400),
    "empty length": (POST + b"Content-Length:\r\n\r\n", 400),
    "two lengths": (POST + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\nab", 400),
    "endless length": (POST + b"Content-Length: " + b"9" * 30 + b"\r\n\r\n", 400),
    "length and chunked": (POST + b"Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400),
    "chunked not last": (POST + b"Transfer-Encoding: chunked, gzip\r\n\r\n0\r\n\r\n", 400),
    "unknown coding": (POST + b"Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n", 501),
    "chunked in 1.0": (b"POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400),
    "prefixed chunk size": (CHUNKED + b"0x1\r\na\r\n0\r\n\r\n", 400),
    "indented chunk size": (CHUNKED + b" 1;x\r\na\r\n0\r\n\r\n", 400),
    "chunk with bare line feed": (CHUNKED + b"1\na\r\n0\r\n\r\n", 400),
    "chunk too long": (CHUNKED + b"1\r\nab\r\n0\r\n\r\n", 400),
    "unknown expectation": (GET + b"Expect: much\r\n\r\n", 417),
    "long target": (b"GET /" + b"a" * 40_000 + b" HTTP/1.1\r\nHost: x\r\n\r\n", 414),
    "endless empty lines": (b"\r\n" * 20_000, 414),
    "long field": (GET + b"X: " + b"a" * 40_000 + b"\r\n\r\n", 431),
    "many fields": (GET + b"X: a\r\n" * 300 + b"\r\n", 431),
    "large body": (POST + b"Content-Length: 1048577\r\n\r\n" + b"a" * 1048577, 413),
    "large body, asking first": (POST + b"Expect: 100-continue\r\nContent-Length: 1048577\r\n\r\n", 413),
    "large chunks": (CHUNKED + (b"80001\r\n" + b"a" * 0x80001 + b"\r\n") * 2 + b"0\r\n\r\n", 413),
}


@pytest.mark.parametrize(("data", "status"), REFUSED.values(), ids=REFUSED)
def test_refused_and_nothing_after_it_is_served(server, data, status):
    reply = server.exchange(data + GET + b"\r\n")
    assert reply.startswith(b"HTTP/1.1 %d " % status)
    assert len(responses_in(reply)) == 1


def test_a_request_cut_anywhere_is_never_served(server):
    request = CHUNKED + b"2\r\nab\r\n0\r\n\r\n"
    for size in range(1, len(request)):
        assert server.exchange(request[:size]).startswith(b"HTTP/1.1 400 ")


def test_continue_comes_before_the_body(server):
    with server.connect() as connection:
        connection.sendall(POST + b"Expect: 100-continue\r\nConnection: close\r\nContent-Length: 2\r\n\r\n")
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(b"ab")
        assert responses_in(read_to_end(connection)) == [(200, b"ab")]


def test_time_limits(lone):
    with web_server(lone, "{idle-timeout 0.5 read-timeout 0.2 write-timeout 0.2}") as server:
        with server.connect() as idle, server.connect() as slow, server.connect() as deaf:
            slow.sendall(GET)
            deaf.sendall(b"GET /flood HTTP/1.1\r\nHost: x\r\n\r\n")
            assert read_to_end(slow).startswith(b"HTTP/1.1 408 ")
            assert read_to_end(idle) == b""
            eventually(lambda: server.errors().startswith("stopped"))


def test_connections_beyond_the_limit_are_turned_away(lone):
    with web_server(lone, "{max-connections 1}") as server:
        with server.client() as held, server.connect() as surplus:
            assert read_to_end(surplus).startswith(b"HTTP/1.1 503 ")
            assert ask(held, "/").status == 200
            busy = server.descriptors()
        eventually(lambda: server.descriptors() < busy)
        assert server.request("/").status == 200


PIECES = [b"\r\n", b"\n", b"\r", b" ", b"\t", b":", b",", b";", b"%", b"0", b"-1", b"f" * 20, b"\xc3", "é".encode()]
FUZZ_SIZES = [1_500, pytest.param(50_000, marks=pytest.mark.long)]


@pytest.mark.parametrize("count", FUZZ_SIZES)
def test_mutated_requests_get_well_formed_answers(lone, count):
    chance, statuses = random.Random(count), set()
    seeds = [data for data, _ in [*ACCEPTED.values(), *REFUSED.values()] if len(data) < 500]
    with web_server(lone) as server:
        server.exchange(GET + b"\r\n")
        at_rest = server.descriptors()
        for _ in range(count):
            request = mutated(chance, chance.choice(seeds), PIECES)
            answers = {status for status, _ in responses_in(server.exchange(request))}
            assert answers <= {200, 400, 413, 417, 501, 505}, request
            statuses |= answers
        eventually(lambda: server.descriptors() == at_rest)
    assert {200, 400} <= statuses


# The client

FETCH = """
(import (http) (sequence repeat))
(set pool (connection-pool))
(repeat %d
  (print (intercept (('http-error (lambda (failure) (failure 'reason))))
           (map (fetch "%s" (table %s)) '(status body)))))
"""


def fetched(lone, port, count=1, options="'redirects 0"):
    return printed(lone, FETCH % (count, f"http://{LOOPBACK}:{port}/", options), seconds=300).split("\n")[:-1]


def test_pythons_server_and_a_pool(lone):
    peers = set()

    class Echo(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            peers.add(self.client_address)
            body = self.rfile.read(int(self.headers["Content-Length"])) + self.headers["X"].encode()
            self.send_response(201)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with python_server(Echo) as port:
        assert fetched(lone, port, 3, """'body "é" 'headers {X 1} 'pool pool""") == ['(201 "é1")'] * 3
    assert len(peers) == 1


OK = b"HTTP/1.1 200 OK\r\n"
RESPONSES = {
    OK + b"Content-Length: 2\r\n\r\nabcd": '(200 "ab")',
    OK + b"Transfer-Encoding: Chunked\r\n\r\n1;x\r\na\r\n1\r\n\xff\r\n0\r\nT: 1\r\n\r\n": r'(200 b"a\xff")',
    b"HTTP/1.0 404\nX: a\n\tb\n\nto the end": '(404 "to the end")',
    b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 \xe9\r\nLink: x\r\n\r\n" + OK + b"\r\n": '(200 "")',
    b"HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n": '(304 "")',
    b"": '"the server closed the connection without answering"',
    b"SSH-2.0-x\r\n": '"the first line is not HTTP"',
    b"HTTP/1.1 20 OK\r\n\r\n": '"the status line is malformed"',
    OK + b"Content-Length: 3\r\n\r\nab": '"the connection closed in the middle of a message"',
    OK + b"Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n": '"the connection closed in the middle of a message"',
    OK + b"Content-Length: 99999999999\r\n\r\n": '"the body is too large"',
}


def test_responses_of_every_framing(lone):
    with canned_server(RESPONSES) as port:
        assert fetched(lone, port, len(RESPONSES)) == list(RESPONSES.values())


@pytest.mark.parametrize(("method", "second"), [("GET", '(200 "")'), ("POST", RESPONSES[b""])])
def test_only_a_harmless_request_is_repeated_when_a_kept_connection_closes(lone, method, second):
    class AnswersOnce(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(1000)
            self.request.sendall(OK + b"Content-Length: 0\r\n\r\n")
            with contextlib.suppress(ConnectionError):
                self.request.recv(1000)

    with python_server(AnswersOnce) as port:
        assert fetched(lone, port, 2, f"'method '{method} 'pool pool") == ['(200 "")', second]


@pytest.mark.parametrize("count", FUZZ_SIZES)
def test_mutated_responses_give_a_response_or_an_http_error(lone, count):
    chance = random.Random(count)
    with canned_server(mutated(chance, chance.choice(list(RESPONSES)), PIECES) for _ in range(count)) as port:
        outcomes = fetched(lone, port, count)
    assert len(outcomes) == count
    assert all(re.match(r'\([2-9]\d\d b?"|"\w', outcome) for outcome in outcomes)
    assert set(RESPONSES.values()) <= set(outcomes)


def test_references_resolve_as_pythons_do(lone):
    references = "g ./g g/ /g //g ?y g?y g;x . ./ .. ../g ../.. ../../../g /./g /../g g. ..g ./../g g/../h g?y/../x"
    base = "http://a.test/b/c/d;p?q"
    cases = [("resolve-url", [base, one], urllib.parse.urljoin(base, one)) for one in ["", *references.split()]]
    check_calls(lone, "(import (http))", cases)


def test_dates_as_python_writes_them(lone):
    chance = random.Random(1)
    dates = {time: email.utils.formatdate(time, usegmt=True) for time in chance.sample(range(1 << 32), 100)}
    cases = [("to-http-date", [time], date) for time, date in dates.items()]
    check_calls(lone, "(import (http))", cases + [("from-http-date", [date], time) for time, date in dates.items()])
