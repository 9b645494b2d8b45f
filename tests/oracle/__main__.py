"""The oracle's command line: that of `lone`, less the REPL."""

import os
import sys
from pathlib import Path

from tests.oracle.interpreter import Interpreter


def writer(descriptor):
    def write(data):
        while data:
            data = data[os.write(descriptor, data) :]

    return write


def main(arguments):
    strict = arguments[:1] == ["--strict"]
    arguments = arguments[strict:]
    folder, prelude = Path(), b""
    if arguments[:1] == ["-e"]:
        name, source, prelude = "-e", os.fsencode(arguments[1]), b"(import (lone) (math) (list))"
        arguments = ["lone", *arguments[2:]]
    elif arguments and arguments[0].endswith(".ln"):
        name, source, folder = arguments[0], Path(arguments[0]).read_bytes(), Path(arguments[0]).parent
    else:
        name, source, arguments = "<stdin>", sys.stdin.buffer.read(), ["lone", *arguments]
    folders = [folder, *filter(None, os.environ.get("LONE_PATH", "").split(":"))]
    return Interpreter(writer(1), writer(2), strict, folders, arguments).run_program(source, name, prelude)


sys.exit(main(sys.argv[1:]))
