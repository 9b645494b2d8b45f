"""Servers for the network tests, all on loopback: lone's own, and Python's for lone to talk to."""

import contextlib
import re
import select
import socket
import socketserver
import subprocess
import tempfile
import threading
import time
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.harness import SECONDS, start, stop

LOOPBACK = "127.0.0.1"


def eventually(condition):
    deadline = time.monotonic() + SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.01)


def require_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this system has no IPv6 loopback")


def read_to_end(connection):
    return b"".join(iter(lambda: connection.recv(1 << 16), b""))


class LoneServer:
    """A lone program whose first line of output ends in the port that it listens on."""

    def __init__(self, process, log):
        self.process, self.log = process, log
        line = process.stdout.readline().decode() if select.select([process.stdout], [], [], SECONDS)[0] else ""
        announced = re.search(r"(\d+)/?$", line)
        assert announced, f"the server printed {line!r} and {self.errors()!r}"
        self.port = int(announced[1])
        self.url = f"http://{LOOPBACK}:{self.port}"

    def errors(self):
        """What it has written to standard error since the last call."""
        return self.log.read().decode()

    def connect(self):
        return socket.create_connection((LOOPBACK, self.port), timeout=SECONDS)

    def exchange(self, data):
        """Send raw bytes, and give all that comes back."""
        with self.connect() as connection:
            connection.sendall(data)
            connection.shutdown(socket.SHUT_WR)
            return read_to_end(connection)

    def client(self):
        """Python's HTTP client, on one connection that it may not replace."""
        client = HTTPConnection(LOOPBACK, self.port, timeout=SECONDS)
        client.connect()
        client.auto_open = 0
        return contextlib.closing(client)

    def request(self, target, method="GET", body=None, **fields):
        with self.client() as client:
            return ask(client, target, method, body, **fields)

    def descriptors(self):
        return len(list(Path(f"/proc/{self.process.pid}/fd").iterdir()))

    def peak_memory(self):
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1])


def ask(client, target, method="GET", body=None, **fields):
    """Give the response, with what it held as `body`. An underscore in a field's name stands for a hyphen."""
    client.request(method, target, body, {name.replace("_", "-"): value for name, value in fields.items()})
    response = client.getresponse()
    response.body = response.read()
    return response


@contextlib.contextmanager
def lone_server(*command, **options):
    """Run a server, which must still be alive at the end and have nothing unread on standard error."""
    with tempfile.NamedTemporaryFile() as errors, open(errors.name, "rb") as log:
        with start(*command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, **options) as process:
            try:
                server = LoneServer(process, log)
                yield server
                assert (process.poll(), server.errors()) == (None, "")
            finally:
                stop(process)


@contextlib.contextmanager
def in_thread(server):
    """Run a server of `socketserver`'s, and give its port."""
    server.daemon_threads = True
    with server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def python_server(handler, port=0):
    # Not http.server's own class, which asks the system's resolver for this machine's name.
    return in_thread(socketserver.ThreadingTCPServer((LOOPBACK, port), handler))


def canned_server(responses):
    """Answer each connection with the next of `responses`, once a request's head has come, and close it."""
    remaining = iter(responses)

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while self.rfile.readline().strip():
                pass
            with contextlib.suppress(ConnectionError):
                self.wfile.write(next(remaining))

    return python_server(Handler)


@contextlib.contextmanager
def refusing_port(host=LOOPBACK, port=0):
    """A TCP port that is ours, so that nothing else can be listening on it, and that refuses connections."""
    with socket.socket() as held:
        held.bind((host, port))
        yield held.getsockname()[1]
