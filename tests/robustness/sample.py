"""A program that reads, imports, compiles, grows its heap and stack and prints, and a way to watch it."""

import shutil

from tests.harness import run
from tests.robustness.workloads import PRELUDE

PROGRAM = f"""{PRELUDE}
(set down (lambda (n) (if (zero? n) 0 (+ 1 (down (- n 1))))))
(print "é😀" '(1.5 . b"\\x00") 0x1f) ; comment
(import (m))
(print (reduce + 0 (long 300000)) (down 50000) (eval '((lambda () 7))))
(collect-garbage)
(print 'end)"""
OUTPUT = '"é😀"\n(1.5 . b"\\0")\n31\nm\n300000\n50000\n7\nend\n'


def write_sample(folder):
    (folder / "m.ln").write_text("(import (lone)) (print 'm)")
    (folder / "main.ln").write_text(PROGRAM, encoding="utf-8")
    return folder


def traced(command, folder, *options):
    """Run a command under strace. Gives the result and the trace."""
    with (folder / "main.ln").open() as source:
        result = run(shutil.which("strace"), "", "-o", "trace", *options, *command, cwd=folder, stdin=source)
    return result, (folder / "trace").read_text()
