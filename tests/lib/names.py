"""A name server on loopback, and resolver files that name no other."""

import contextlib
import errno
import ipaddress
import socketserver
import struct

from tests.harness import library_environment
from tests.lib.servers import LOOPBACK, in_thread, python_server

A, CNAME, AAAA = 1, 5, 28
HEADER_SIZE = 12
ASKED_NAME = b"\xc0\x0c"  # a pointer to the question
REPLY, TRUNCATED, SERVER_FAILURE, NO_SUCH_NAME = 0x8180, 0x0200, 2, 3


def encode_name(name):
    return b"".join(bytes([len(label)]) + label.encode() for label in name.split(".")) + b"\0"


def question_of(query):
    labels, at = [], HEADER_SIZE
    while size := query[at]:
        labels.append(query[at + 1 : at + 1 + size].decode())
        at += size + 1
    return ".".join(labels), struct.unpack_from(">H", query, at + 1)[0]


def record(owner, kind, data):
    return owner + struct.pack(">HHIH", kind, 1, 60, len(data)) + data


def address_records(query, addresses, owner=ASKED_NAME):
    """Records for those of `addresses` that are of the kind asked for."""
    kind = question_of(query)[1]
    packed = [ipaddress.ip_address(address).packed for address in addresses]
    return [record(owner, kind, data) for data in packed if len(data) == {A: 4, AAAA: 16}[kind]]


def reply_to(query, records=(), flags=0):
    return (
        query[:2] + struct.pack(">5H", REPLY | flags, 1, len(records), 0, 0) + query[HEADER_SIZE:] + b"".join(records)
    )


def zone(hosts):
    """Answer from a dictionary of names and their addresses."""

    def answer(query):
        name = question_of(query)[0]
        if name not in hosts:
            return [reply_to(query, flags=NO_SUCH_NAME)]
        return [reply_to(query, address_records(query, hosts[name]))]

    return answer


@contextlib.contextmanager
def name_server(over_udp, over_tcp=None):
    """Give the port of a server. Each function takes a query and gives the list of replies to send."""

    class Datagrams(socketserver.BaseRequestHandler):
        def handle(self):
            query, channel = self.request
            for reply in over_udp(query):
                channel.sendto(reply, self.client_address)

    class Stream(socketserver.StreamRequestHandler):
        def handle(self):
            query = self.rfile.read(struct.unpack(">H", self.rfile.read(2))[0])
            for reply in (over_tcp or over_udp)(query):
                self.wfile.write(struct.pack(">H", len(reply)) + reply)

    while True:
        with python_server(Stream) as port:
            try:
                datagrams = socketserver.UDPServer((LOOPBACK, port), Datagrams)
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    continue
                raise
            with in_thread(datagrams):
                yield port
            return


def resolver_environment(folder, *ports, hosts="", more=""):
    assert ports, "with no name server in the file, the resolver would ask the system's"
    (folder / "hosts").write_text(hosts)
    (folder / "resolv.conf").write_text("".join(f"nameserver [{LOOPBACK}]:{port}\n" for port in ports) + more)
    return library_environment(LONE_HOSTS=str(folder / "hosts"), LONE_RESOLV_CONF=str(folder / "resolv.conf"))
