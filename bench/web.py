"""examples/httpd.ln against one worker of nginx, under wrk on loopback."""

import contextlib
import random
import re
import resource
import socket
import tempfile
import time
from collections.abc import Iterator
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NamedTuple

from bench.figures import KB, MB, Figure
from bench.places import EXAMPLES
from bench.processes import (
    BenchmarkError,
    Child,
    Command,
    Memory,
    cpu_seconds_of,
    find_tool,
    in_background,
    memory_of,
    run,
)
from bench.runtimes import Runtime

LOOPBACK = "127.0.0.1"
CONNECTIONS = 64
BURST_SECONDS = 2
SERVER_SECONDS = 600
WARM_UP_REQUESTS = 250_000  # enough for a few full collections, between which memory rises and falls
SOAK_REQUESTS = 1_000_000
IDLE_CONNECTIONS = 5_000
IDLE_SECONDS = 2

SMALL, LARGE = "small.html", "large.bin"
SIZES = {SMALL: KB, LARGE: 4 * MB}

# Debian's settings, without the access log or a limit on a connection's requests.
NGINX_SETTINGS = """
daemon off;
master_process off;
pid nginx.pid;
events {{ worker_connections 1024; }}
http {{
    sendfile on;
    tcp_nopush on;
    access_log off;
    keepalive_requests 1000000000;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
    server {{ listen {host}:{port}; root "{site}"; }}
}}
"""


class Server(NamedTuple):
    process: Child
    port: int


class Load(NamedTuple):
    requests: int
    per_second: float


def content(name: str) -> bytes:
    return random.Random(name).randbytes(SIZES[name])


@contextlib.contextmanager
def site() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for name in SIZES:
            Path(folder, name).write_bytes(content(name))
        yield Path(folder)


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return int(listener.getsockname()[1])


def connect(port: int) -> "contextlib.closing[HTTPConnection]":
    connection = HTTPConnection(LOOPBACK, port, timeout=10)
    connection.connect()
    connection.auto_open = 0  # a connection that the server closed must not be replaced unseen
    return contextlib.closing(connection)


def serves(connection: HTTPConnection, name: str) -> bool:
    try:
        connection.request("GET", f"/{name}")
        response = connection.getresponse()
        return (response.status, response.read()) == (200, content(name))
    except (OSError, HTTPException):
        return False


@contextlib.contextmanager
def serving(command: Command, port: int) -> Iterator[Server]:
    """Start a server, and see that it sends the right bytes before anything is timed."""
    with in_background(command, SERVER_SECONDS) as process:
        for _ in range(200):
            if process.ends_within(0.05):
                process.finish()
                raise BenchmarkError(f"{process.name} ended without serving")
            with contextlib.suppress(ConnectionRefusedError), connect(port):
                break
        else:
            raise BenchmarkError(f"{process.name} is not listening on port {port}")
        for name in SIZES:
            with connect(port) as connection:
                if not serves(connection, name):
                    raise BenchmarkError(f"{process.name} did not send {name} as it is")
        yield Server(process, port)


def httpd(lone: Runtime, folder: Path) -> contextlib.AbstractContextManager[Server]:
    port = free_port()
    return serving(lone.command(EXAMPLES / "httpd", port, folder), port)


@contextlib.contextmanager
def nginx(folder: Path) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as prefix:
        port, settings = free_port(), Path(prefix, "nginx.conf")
        settings.write_text(NGINX_SETTINGS.format(host=LOOPBACK, port=port, site=folder))
        with serving([find_tool("nginx", "nginx-light"), "-p", prefix, "-e", "stderr", "-c", settings], port) as server:
            yield server


def read_wrk(report: str) -> Load:
    if trouble := re.search(r"(Socket errors|Non-2xx).*", report):
        raise BenchmarkError(f"wrk reported {trouble[0]}")
    found = re.search(r"(\d+) requests in .*Requests/sec:\s+([\d.]+)", report, re.DOTALL)
    if not found or not int(found[1]):
        raise BenchmarkError(f"wrk completed no request:\n{report}")
    return Load(int(found[1]), float(found[2]))


def burst(server: Server, name: str) -> Load:
    options = ["-t1", f"-c{CONNECTIONS}", f"-d{BURST_SECONDS}s"]
    return read_wrk(run([find_tool("wrk", "wrk"), *options, f"http://{LOOPBACK}:{server.port}/{name}"]).output)


def rate_and_cost(server: Server, name: str) -> tuple[float, float]:
    """Requests a second, and the server's CPU microseconds for each, which still tell when wrk is the slower side."""
    before = cpu_seconds_of(server.process.pid)
    load = burst(server, name)
    return load.per_second, (cpu_seconds_of(server.process.pid) - before) * 1e6 / load.requests


def throughput(lone: Runtime, rounds: int) -> Iterator[Figure]:
    with site() as folder, httpd(lone, folder) as ours, nginx(folder) as theirs:
        # The large file goes first: httpd.ln keeps a small one in memory only once it is a few seconds old.
        for name, size, target in ((LARGE, "large", 0.9), (SMALL, "small", 1.0)):
            turns = [(rate_and_cost(ours, name), rate_and_cost(theirs, name)) for _ in range(rounds)]
            (rate, cost), (their_rate, their_cost) = (max(own) for own in zip(*turns, strict=True))
            what = f"httpd.ln's requests a second on a {size} file, over nginx"
            yield Figure(what, rate / their_rate, at_least=target, detail=f"{rate:,.0f} against {their_rate:,.0f}")
            detail = f"{cost:.1f} µs against {their_cost:.1f}"
            yield Figure("its CPU time a request, over nginx", cost / their_cost, detail=detail)


def memory_under_load(server: Server, requests: int) -> Memory:
    """The most that was resident after any burst, and the peak."""
    readings = []
    while requests > 0:
        requests -= burst(server, SMALL).requests
        readings.append(memory_of(server.process.pid))
    return Memory(max(reading.resident for reading in readings), readings[-1].peak)


def soak(lone: Runtime, rounds: int) -> Iterator[Figure]:
    with site() as folder, httpd(lone, folder) as server:
        warm = memory_under_load(server, WARM_UP_REQUESTS)
        late = memory_under_load(server, SOAK_REQUESTS)
    yield Figure(f"httpd.ln's resident memory over {SOAK_REQUESTS:,} requests", late.resident / MB, "MB", at_most=4)
    yield Figure("its peak, within a full collection", late.peak / MB, "MB", at_most=4)
    yield Figure("that peak, over the peak before those requests", late.peak / warm.peak, at_most=1.1)


def hold_idle(server: Server, count: int, seconds: float) -> int:
    """Open connections, use each, leave them idle, and count those that then serve again."""
    with contextlib.ExitStack() as stack:
        held: list[HTTPConnection] = []
        with contextlib.suppress(OSError):
            while len(held) < count and serves(connection := stack.enter_context(connect(server.port)), SMALL):
                held.append(connection)
        time.sleep(seconds)
        return sum(serves(connection, SMALL) for connection in held)


def idle(lone: Runtime, rounds: int) -> Iterator[Figure]:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = IDLE_CONNECTIONS + 100
    if hard < needed:
        raise BenchmarkError(f"this takes {needed} open files, and `ulimit -Hn` is {hard}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, needed), hard))  # the server inherits it
    with site() as folder, httpd(lone, folder) as server:
        held = hold_idle(server, IDLE_CONNECTIONS, IDLE_SECONDS)
        detail = f"in {memory_of(server.process.pid).peak / MB:.1f} MB"
    yield Figure("idle connections that httpd.ln held", held, at_least=IDLE_CONNECTIONS, detail=detail)
