"""httpd.ln with curl, Python's client and wrk, and with clients that are slow, broken or gone."""

import contextlib
import email.utils
import os
import random
import re
import resource
import socket
import struct
import subprocess
import time
import urllib.parse

import pytest

from tests.harness import ROOT, SECONDS, run
from tests.lib.lisp import mutated
from tests.lib.servers import LOOPBACK, ask, eventually, lone_server, read_to_end, require_ipv6

HTTPD = ROOT / "examples/httpd.ln"
MODIFIED = 1_000_000_000
SETTLING_SECONDS = 3.1  # after which the server will keep a file in memory
FILES = {
    b"index.html": b"<h1>home</h1>",
    b"digits.txt": b"0123456789",
    b"empty": b"",
    b"large.bin": random.Random(1).randbytes(12 << 20),
    b"docs/index.html": b"docs",
    b"docs/a b%?#\xc3\xa9.PNG": b"awkward",
    b"bare/\xff.\xff": b"not UTF-8",
    b".well-known/x": b"known",
    **{b"edge%d" % size: random.Random(size).randbytes(size) for size in (16383, 16384, 16385)},
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    outside = tmp_path_factory.mktemp("httpd")
    folder = outside / "site"
    for name, content in (FILES | {b".env": b"secret", b"../secret": b"secret"}).items():
        path = folder / os.fsdecode(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        os.utime(path, (MODIFIED, MODIFIED))
    for name, target in {"in": "digits.txt", "out": "../secret", "absolute": outside / "secret", "up": ".."}.items():
        (folder / name).symlink_to(target)
    (folder / "loop").symlink_to("loop")
    os.mkfifo(folder / "pipe")
    return folder


def httpd(lone, folder, *options, through=(), **more):
    return lone_server(*through, lone, "--strict", HTTPD, *options, "0", folder, **more)


@pytest.fixture(scope="module")
def server(lone, site):
    with httpd(lone, site) as running:
        yield running


@pytest.fixture(scope="module")
def server_without_openat2(lone, site):
    tracer = ["strace", "-o", os.devnull, "-e", "trace=openat2", "-e", "inject=openat2:error=ENOSYS"]
    with httpd(lone, site, through=tracer) as running:
        yield running


def curl(*arguments):
    command = ["curl", "--disable", "--noproxy", "*", "--silent", "--show-error", "--fail", *arguments]
    return subprocess.run(command, capture_output=True, timeout=SECONDS, check=True).stdout


def get(name):
    return b"GET /%b HTTP/1.1\r\nHost: x\r\n\r\n" % name


def test_every_file_on_one_connection(server):
    with server.client() as client:
        for name, content in FILES.items():
            target = "/" + urllib.parse.quote(name) + "?ignored"
            head, whole = ask(client, target, "HEAD"), ask(client, target)
            assert (whole.status, whole.body == content) == (200, True), name
            assert head.getheader("Content-Length") == str(len(content))


def test_curl(server, tmp_path):
    assert curl(server.url, f"{server.url}/in") == FILES[b"index.html"] + FILES[b"digits.txt"]
    assert curl("--http1.0", "--location", f"{server.url}/docs") == b"docs"
    assert b"Content-Type: image/png\r\n" in curl("--head", f"{server.url}/docs/a%20b%25%3F%23%C3%A9.PNG")
    (tmp_path / "part").write_bytes(FILES[b"large.bin"][:1234567])
    curl("--continue-at", "-", "--output", tmp_path / "part", f"{server.url}/large.bin")
    assert (tmp_path / "part").read_bytes() == FILES[b"large.bin"]


def test_wrk_meets_no_error(server):
    command = ["wrk", "--threads", "1", "--connections", "64", "--duration", "1s", "--timeout", "20s", server.url]
    report = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS, check=True).stdout
    assert int(re.search(r"(\d+) requests in", report)[1]) > 0
    assert not re.search("Socket errors|Non-2xx", report), report


@pytest.mark.parametrize(
    ("wanted", "status", "content_range", "body"),
    [
        ("bytes=2-4", 206, "bytes 2-4/10", b"234"),
        ("bytes=7-", 206, "bytes 7-9/10", b"789"),
        ("bytes=-2", 206, "bytes 8-9/10", b"89"),
        ("BYTES=9-" + "9" * 30, 206, "bytes 9-9/10", b"9"),
        ("bytes=-99", 206, "bytes 0-9/10", b"0123456789"),
        ("bytes=10-", 416, "bytes */10", b"416 Range Not Satisfiable\n"),
        ("bytes=-0", 416, "bytes */10", b"416 Range Not Satisfiable\n"),
        *[(odd, 200, None, b"0123456789") for odd in ("bytes=4-2", "bytes=0-1,3-4", "bytes=-", "lines=1-2", "bytes")],
    ],
)
def test_ranges(server, wanted, status, content_range, body):
    response = server.request("/digits.txt", Range=wanted)
    assert (response.status, response.getheader("Content-Range"), response.body) == (status, content_range, body)


def test_conditions(server):
    plain = server.request("/digits.txt")
    tag, date = plain.getheader("ETag"), plain.getheader("Last-Modified")
    assert date == email.utils.formatdate(MODIFIED, usegmt=True)
    earlier = email.utils.formatdate(MODIFIED - 1, usegmt=True)
    for status, fields in [
        (304, {"If-None-Match": f'"other", W/{tag}'}),
        (304, {"If-Modified-Since": date}),
        (200, {"If-Modified-Since": earlier}),
        (200, {"If-Modified-Since": "yesterday"}),
        (200, {"If-None-Match": '"other"', "If-Modified-Since": date}),
        (200, {"If-Match": "*"}),
        (412, {"If-Match": f"W/{tag}"}),
        (412, {"If-Unmodified-Since": earlier}),
        (206, {"Range": "bytes=1-", "If-Range": tag}),
        (206, {"Range": "bytes=1-", "If-Range": date}),
        (200, {"Range": "bytes=1-", "If-Range": '"other"'}),
    ]:
        assert server.request("/digits.txt", **fields).status == status, fields


def test_folders_and_methods(server):
    assert server.request("/docs/").body == b"docs"
    assert server.request("/docs?a=1").getheader("Location") == "/docs/?a=1"
    assert server.exchange(get(b"/docs")).count(b"Location: /docs/\r\n") == 1
    refused = server.request("/digits.txt", "DELETE")
    assert (refused.status, refused.getheader("Allow")) == (405, "GET, HEAD")


@pytest.mark.parametrize("which", ["server", "server_without_openat2"])
def test_nothing_outside_the_folder_or_hidden_is_served(request, site, which):
    server = request.getfixturevalue(which)
    assert server.request("/docs//index.html").body == b"docs"
    leaving = "../secret %2e%2e/secret docs/../../secret ..%2fsecret out absolute up/secret up/site/digits.txt"
    others = f"{site.parent}/secret .env %2eenv docs/../.env digits.txt%00 digits.txt/ bare/ loop pipe {'a' * 5000}"
    for path in [*leaving.split(), *others.split()]:
        assert server.exchange(get(path.encode())).startswith(b"HTTP/1.1 404 "), path


def test_options(lone, site):
    require_ipv6()
    with httpd(lone, site, "--hidden", "--address", "::1") as server:
        assert curl("--globoff", f"http://[::1]:{server.port}/.env") == b"secret"


def test_a_changed_file_is_served_at_once_and_a_shrinking_one_ends_its_connection(lone, tmp_path):
    with httpd(lone, tmp_path) as server:
        for content in (b"one", b"two"):
            (tmp_path / "file").write_bytes(content)
            assert server.request("/file").body == content
        os.truncate(tmp_path / "file", 5 << 30)
        assert server.request("/file", Range=f"bytes={(5 << 30) - 20000}-").body == bytes(20000)
        with server.connect() as connection, pytest.raises(ConnectionResetError):
            connection.sendall(get(b"file"))
            connection.recv(1)
            os.truncate(tmp_path / "file", 0)
            read_to_end(connection)
        assert server.errors().startswith("a response failed: file-truncated")


def test_a_remembered_file_is_never_stale(lone, tmp_path):
    site = tmp_path / "site"
    site.mkdir()
    names = ("rewritten", "replaced", "removed", "linked")
    for name in names:
        (site / name).write_bytes(b"0123")
    (tmp_path / "secret").write_bytes(b"4567")
    made = (tmp_path / "secret").stat()
    eventually(lambda: time.time() > made.st_ctime + SETTLING_SECONDS)
    with httpd(lone, site) as server:
        for name in names * 2:
            assert server.request(f"/{name}").body == b"0123"
        assert server.request("/rewritten", Range="bytes=1-2").body == b"12"
        before = (site / "rewritten").stat()
        (site / "rewritten").write_bytes(b"abcd")
        os.utime(site / "rewritten", ns=(before.st_atime_ns, before.st_mtime_ns))
        (site / "new").write_bytes(b"efgh")
        (site / "new").replace(site / "replaced")
        (site / "removed").unlink()
        (site / "linked").unlink()
        (site / "linked").symlink_to("../secret")
        assert [server.request(f"/{name}").body for name in names[:2]] == [b"abcd", b"efgh"]
        assert [server.request(f"/{name}").status for name in names[2:]] == [404, 404]


def test_mistakes_on_the_command_line(lone, server, site):
    for arguments, status, message in [
        ([str(server.port), site], 1, f"{LOOPBACK}:{server.port}: Address already in use"),
        (["0", site / "none"], 1, f"{site}/none: No such file or directory"),
        (["0", site / "empty"], 1, "Not a directory"),
        (["65536", site], 2, "65536 is not a port"),
        (["--address", "x", "0", site], 2, "x is not an IP address"),
        (["http", site], 2, "must be an integer"),
    ]:
        result = run(lone, "", HTTPD, *arguments)
        assert (result.status, result.stdout) == (status, "")
        assert message in result.stderr


def test_five_thousand_idle_connections_under_the_usual_soft_limit(lone, site):
    count, hard = 5_000, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < count + 200:
        pytest.skip("the hard limit on open files is too low")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    with httpd(lone, site, through=["prlimit", "--nofile=1024:"], address_space=64 << 20) as server:
        with contextlib.ExitStack() as stack:
            connections = [stack.enter_context(server.connect()) for _ in range(count)]
            for connection in connections * 2:
                connection.sendall(get(b"digits.txt"))
                assert connection.recv(1000).endswith(b"0123456789")


def vanish(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def dribble(server, chance):
    """This and the next few are clients that take a step each time they are resumed."""
    with server.connect() as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in get(b"digits.txt"):
            connection.send(bytes([byte]))
            yield
        assert connection.recv(1000).endswith(b"0123456789")


def leave_while_asking(server, chance):
    with server.connect() as connection:
        request = b"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 900000\r\n\r\nsome"
        connection.sendall(request[: chance.randint(0, len(request))])
        yield
        chance.choice([vanish, socket.socket.close])(connection)


def leave_while_answered(server, chance):
    with server.connect() as connection:
        connection.sendall(chance.choice([get(b"large.bin"), get(b"edge16384") * 300]))
        for _ in range(chance.randint(0, 5)):
            yield
            connection.recv(1000)
        chance.choice([vanish, socket.socket.close])(connection)


def garble(server, chance):
    fields = b'Range: bytes=1-5\r\nIf-Range: "x"\r\nIf-Unmodified-Since: Sunday, 06-Nov-44 08:49:37 GMT\r\n'
    request = b"GET /docs/%69ndex.html HTTP/1.1\r\nHost: x\r\n" + fields + b"\r\n"
    reply = server.exchange(mutated(chance, request, [b"-", b",", b"/", b"..", b"%ff", b"\xff", b"9" * 20, b" "]))
    assert re.match(rb"HTTP/1.1 ([234]\d\d|505) ", reply)
    assert b"secret" not in reply
    yield


def behave(server, chance):
    assert server.request("/edge16385").body == FILES[b"edge16385"]
    yield


@pytest.mark.parametrize("steps", [4_000, pytest.param(300_000, marks=pytest.mark.long)])
def test_soak_leaks_neither_descriptors_nor_memory(lone, site, steps):
    chance, kinds = random.Random(steps), [dribble, leave_while_asking, leave_while_answered, garble, garble, behave]
    with httpd(lone, site, address_space=64 << 20) as server:
        server.exchange(get(b""))
        at_rest, peaks = server.descriptors(), []
        for _ in range(2):
            clients = [iter(()) for _ in range(40)]
            for _ in range(steps):
                place = chance.randrange(len(clients))
                if next(clients[place], "done"):
                    clients[place] = chance.choice(kinds)(server, chance)
            for client in clients:
                list(client)
            eventually(lambda: server.descriptors() == at_rest)
            peaks.append(server.peak_memory())
        assert peaks[1] < peaks[0] + (2 << 20)
