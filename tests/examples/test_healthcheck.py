"""healthcheck.ln against Python's server, httpd.ln, and servers that are unwell."""

import functools
import socket
from http.server import SimpleHTTPRequestHandler

import pytest

from tests.harness import ROOT, run
from tests.lib.names import name_server, resolver_environment, zone
from tests.lib.servers import LOOPBACK, canned_server, lone_server, python_server, refusing_port


@pytest.fixture
def check(lone, tmp_path):
    """Give the reason for which a URL is found unwell, or None."""

    def complaint(url, *options):
        result = run(lone, "", "--strict", ROOT / "examples/healthcheck.ln", *options, url, environment=environment)
        assert (result.status, result.stdout) == (1 if result.stderr else 0, ""), result.stderr
        return result.stderr.removeprefix(f"healthcheck: {url}: ").removesuffix("\n") or None

    with name_server(zone({"web.test": [LOOPBACK]})) as port:
        environment = resolver_environment(tmp_path, port)
        yield complaint


def test_pythons_server_by_address_and_by_name(check, tmp_path):
    with python_server(functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)) as port:
        for host in (LOOPBACK, "localhost", "web.test"):
            assert check(f"http://{host}:{port}") is None
        assert check(f"http://web.test:{port}/missing") == "status 404"
        assert check(f"http://other.test:{port}/") == "no such host"


def test_httpd(lone, check, tmp_path):
    (tmp_path / "health").write_bytes(bytes(1 << 20))
    with lone_server(lone, ROOT / "examples/httpd.ln", "0", tmp_path) as server:
        assert check(f"{server.url}/health") is None


@pytest.mark.parametrize(
    ("response", "complaint"),
    [
        (b"HTTP/1.1 302 Found\r\nLocation: /not-followed\r\n\r\n", None),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "status 503"),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nab", "the connection closed in the middle of a message"),
        (b"220 mail ready\r\n", "the first line is not HTTP"),
        (b"", "the server closed the connection without answering"),
    ],
)
def test_responses(check, response, complaint):
    with canned_server([response]) as port:
        assert check(f"http://{LOOPBACK}:{port}/") == complaint


def test_no_server_and_a_silent_one(check):
    with refusing_port() as port:
        assert check(f"http://{LOOPBACK}:{port}/") == "Connection refused"
        assert check(f"https://{LOOPBACK}:{port}/") == "only http:// is supported: there is no TLS"
        assert check(f"{LOOPBACK}:{port}") == "it does not start with http://"
    with socket.create_server((LOOPBACK, 0)) as silent:
        assert check(f"http://{LOOPBACK}:{silent.getsockname()[1]}/", "--timeout", "0.1") == "no answer in 0.1 s"
