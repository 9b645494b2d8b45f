"""Large programs that must work, each as a function of its size.

`python -m tests.robustness.workloads build/lone` shows how time and memory grow from a tenth of the size to all of it.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import NamedTuple

from tests.harness import ADDRESS_SPACE, start

PRELUDE = """\
(import (lone) (math) (list) (linux system-call) prefixed (text) (vector) (table) (bytes))
(set repeat (macro (count (body)) `(let (i 0) (while (< i ,count) ,@body (set! i (+ i 1))))))
(set long (lambda (n) (let (made ()) (repeat n (set! made (construct 1 made))) made)))
(set nest (lambda (n wrap) (let (made 1) (repeat n (set! made (wrap made))) made)))
"""
MILLION = 1_000_000
TIGHT = 64 << 20


class Workload(NamedTuple):
    name: str
    size: int
    body: str | Callable[[int], str]  # may use the global `n`
    result: Callable[[int], object] = int
    address_space: int = ADDRESS_SPACE

    def source(self, size):
        return f"{PRELUDE}(set n {size})\n{self.body(size) if callable(self.body) else self.body}"


def counted(step):
    """A program that adds up `n` steps, each of which should give 1."""
    return f"(set total 0) (repeat n (set! total (+ total {step}))) (print total)"


def flat(name, step, before="", size=MILLION):
    return Workload(name, size, before + counted(step), address_space=TIGHT)


def keyed(name, key):
    body = f"(set t {{}}) (repeat n (t {key} i)) " + counted(f"(if (= (t {key}) i) 1 0)")
    return Workload(f"table of {name}", MILLION, body)


def each(template, count):
    return " ".join(template.format(i=i) for i in range(count))


def nested(opener, closer, depth, core="0"):
    return opener * depth + core + closer * depth


def triangle(n):
    return n * (n - 1) // 2


DOWN = "(set down (lambda (n) (if (zero? n) 0 (+ 1 (down (- n 1))))))"
TAILS = """(begin 1 (when 1 (unless () (let (m (- n 1))
  (if () 0 (and 1 (or () (cond (() 0) (1 (apply other (list m)))))))))))"""

WORKLOADS = [
    flat("short-lived pairs", "(first (list 1 i i))", size=50 * MILLION),
    flat("short-lived objects", "((vector (to-text i) (* i 1.5) (table i i) (lambda () i) 1) 4)"),
    flat("short-lived large objects", "(bytes.write-u8 (bytes.new 1000000) 0 1)", size=5000),
    flat("abandoned generators", "((generator (lambda () (yield 1) (yield 2))))"),
    flat("abandoned deep generators", "(/ ((generator down 10000)) 10000)", DOWN, size=2000),
    flat("abandoned continuations", "(control (list (transfer 1)) (lambda (v k) v))"),
    flat("abandoned symbols", "(if (text.to-symbol (to-text 's i)) (if (gensym) 1))", size=3 * MILLION),
    flat("inserts and deletes", "(begin (t i i) (table.delete t (- i 1)) (table.count t))", "(set t {})", 5 * MILLION),
    flat("eval", "(eval `(- (+ ,i 1) ,i))"),
    flat("eval of lambdas", "((eval `(lambda (x) (- x ,i))) (+ i 1))"),
    flat("read", '(first (read "(1 [a] {b 2.5})"))'),
    flat("redefinitions", "(begin (eval `(set one (macro () 1))) (use))", "(set use (lambda () (one)))", 10_000),
    flat("caught signals", "(intercept (('a -)) (ensure (signal 'a -1) i))"),
    flat("resumed signals", "(intercept (('type-error (lambda (v k) (k 1)))) (+ 0 'x))"),
    Workload(
        "signals resumed under one intercept",
        MILLION,
        "(intercept (('a (lambda (v k) (k v)))) " + counted("(signal 'a 1)") + ")",
        address_space=TIGHT,
    ),
    Workload(
        "tail calls of every kind",
        5 * MILLION,
        f"(set one (lambda (n) (if (zero? n) 'done {TAILS})))"
        "(set other (lambda (n) (wide n 1 2 3 4 5 6 7 8))) (set wide (lambda (n a b c d e f g (h)) (one n)))"
        "(print (one n))",
        lambda n: "done",
        TIGHT,
    ),
    Workload("recursion", MILLION, f"{DOWN} (print (down n))"),
    Workload("recursion in a generator", MILLION, f"{DOWN} (print ((generator down n)))"),
    Workload(
        "recursion that allocates",
        MILLION,
        "(set up (lambda (n) (when (> n 0) (long 20) (construct 1 (up (- n 1)))))) (print (reduce + 0 (up n)))",
    ),
    Workload(
        "recursion through map, apply, intercept and ensure",
        100_000,
        "(set f (lambda (n) (if (zero? n) (signal 'a 0) (first (map g (list n))))))"
        "(set g (lambda (n) (intercept (('b list)) (ensure (apply f (list (- n 1))) (set! total (+ total 1))))))"
        "(set total 0) (intercept (('a list)) (f n)) (print total)",
    ),
    Workload(
        "recursion through primitives alone",
        100_000,
        "(print (apply reduce (nest n (lambda (inner)"
        "  (list apply reduce (list (if (list? inner) inner (list + n ()))))))))",
    ),
    Workload(
        "signals caught on a deep stack",
        100_000,
        "(set f (lambda (n) (if (zero? n) 0 (+ (intercept (('a (lambda (v k) (k v)))) (signal 'a 1)) (f (- n 1))))))"
        "(print (f n))",
    ),
    Workload("nested calls in source", 1000, lambda n: f"(print {nested('(+ 1 ', ')', n)})"),
    Workload("nested lets in source", 1000, lambda n: f"(set x 0) (print {nested('(let (x (+ x 1)) ', ')', n, 'x')})"),
    Workload("nested lambdas in source", 1000, lambda n: f"(print (let (x n) {nested('((lambda () ', '))', n, 'x')}))"),
    Workload("nested literals", 1000, lambda n: f"(print {nested('[', ']', n)})", lambda n: nested("[ ", " ]", n)),
    Workload("nested templates", 1000, lambda n: f"(print (first (flatten `{nested('(', ')', n, ',n')})))"),
    Workload("a long list printed", MILLION, "(print (long n))", lambda n: f"({' '.join('1' * n)})"),
    Workload(
        "a long list compared, mapped and flattened",
        MILLION,
        "(when (equal? (long n) (long n)) (print (reduce - 0 (flatten (map - (long n))))))",
    ),
    Workload("a deep list printed", MILLION, "(print (nest n list))", lambda n: nested("(", ")", n, "1")),
    Workload("a deep vector printed", MILLION, "(print (nest n vector))", lambda n: nested("[ ", " ]", n, "1")),
    Workload(
        "a deep table printed",
        MILLION,
        "(print (nest n (lambda (inner) (table 0 inner))))",
        lambda n: nested("{ 0 ", " }", n, "1"),
    ),
    Workload(
        "deep structures compared, flattened and collected",
        MILLION,
        "(set a (nest n list)) (set b (nest n vector)) (collect-garbage)"
        "(print (list (equal? a (nest n list)) (equal? b (nest n vector)) (flatten a)))",
        lambda n: "(true true (1))",
    ),
    Workload(
        "long and deep lists as keys",
        MILLION,
        "(set t (table (long n) n (nest n list) 1)) (print (* (t (long n)) (t (nest n list))))",
    ),
    Workload("a growing vector", 10 * MILLION, "(set v []) (repeat n (v i (list i))) (print (vector.count v))"),
    Workload(
        "live generators",
        100_000,
        "(set all []) (repeat n (all i (generator (lambda (x) (yield) (yield x)) 1)) ((all i)))" + counted("((all i))"),
    ),
    Workload(
        "generators inside generators",
        100_000,
        "(set f (lambda (n) (if (zero? n) 0 (+ 1 ((generator f (- n 1))))))) (print (f n))",
    ),
    Workload(
        "a signal through generators",
        100_000,
        "(set f (lambda (left) (if (zero? left) (signal 'a n) (list ((generator f (- left 1)))))))"
        "(intercept (('a print)) (f n))",
    ),
    Workload(
        "yields from an ever deeper stack",
        MILLION,
        "(set dive (lambda () (yield (list 1)) (list (dive)))) (set g (generator dive))" + counted("(first (g))"),
    ),
    flat("a continuation re-entered", "(k -1)", "(set k (control (- (transfer 0)) (lambda (v k) k)))", 100_000),
    keyed("integers", "i"),
    keyed("strided integers", "(* i 4294967296)"),
    keyed("floats", "(float i)"),
    keyed("similar texts", '(to-text "a long common prefix " i " and a long common suffix")'),
    keyed("similar lists", "(list 0 0 (bit-and i 1023) (shift i -10))"),
    keyed("symbols", "(text.to-symbol (to-text 's i))"),
    Workload(
        "a table changed during each",
        MILLION,
        "(set t {}) (repeat n (t i i) (t (- -1 i) i))"
        "(table.each t (lambda (k v) (t k (list v)) (table.delete t (- -1 k)))) (print (table.count t))",
    ),
    Workload("a text literal", 10 * MILLION, lambda n: f'(print (text.code-point-count "{"é" + "x" * (n - 1)}"))'),
    Workload("a list literal", MILLION, lambda n: f"(print (reduce + 0 '({'1 ' * n})))"),
    Workload("a table literal", 100_000, lambda n: f"(print (table.count {{{each('k{i} {i}', n)}}}))"),
    Workload("a comment", 100 * MILLION, lambda n: f";{'x' * n}\n(print n)", address_space=TIGHT),
    Workload(
        "top-level forms", 200_000, lambda n: f"(set x 0) {'(set x (+ x 1)) ' * n} (print x)", address_space=TIGHT
    ),
    Workload("symbols", 100_000, lambda n: f"(print (vector.count '[{each('s{i}', n)}]))"),
    Workload("global variables", 100_000, lambda n: f"{each('(set v{i} {i})', n)} (print (+ v{n - 1} 1))"),
    Workload(
        "global functions",
        100_000,
        lambda n: f"(set x 0) {each('(set f{i} (lambda (x) (+ x 1)))', n)} {each('(set x (f{i} x))', n)} (print x)",
    ),
    Workload("forms in one function", 100_000, lambda n: f"(print ((lambda (x) {'(set! x (+ x 1)) ' * n}) 0))"),
    Workload("constants in one function", 100_000, lambda n: f"(print ((lambda () {each('[{i}]', n)} n)))"),
    Workload("clauses in one cond", 10_000, lambda n: f"(print (cond {each('((= n {i}) 0)', n)} (else n)))"),
    Workload(
        "parameters",
        300,
        lambda n: f"(print ((lambda ({each('p{i}', n)}) ((lambda () (+ {each('p{i}', n)})))) {each('{i}', n)}))",
        triangle,
    ),
    Workload(
        "local variables", 3000, lambda n: f"(print (let ({each('p{i} {i}', n)}) (+ {each('p{i}', n)})))", triangle
    ),
    Workload("operands", 100_000, lambda n: f"(print (apply + (list {'(abs 1) ' * n})))"),
    Workload(
        "arguments through apply",
        100_000,
        "(set parts (map to-text (apply (lambda (a (more)) (construct a more)) (long n))))"
        "(when (apply <= (long n)) (print (text.code-unit-count (apply text.concatenate parts))))",
    ),
]


def measure(binary, workload, size):
    """Processor seconds and peak resident megabytes of one run."""
    with tempfile.TemporaryFile() as source:
        source.write(workload.source(size).encode())
        source.seek(0)
        # A child's own peak counts the Python process that it was forked from; `time` is small enough not to matter.
        options = {"stdin": source, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with start("/usr/bin/time", "-f%M", binary, address_space=workload.address_space, **options) as process:
            kilobytes = process.stderr.read().split()[-1]
            _, status, usage = os.wait4(process.pid, 0)
    return f"{usage.ru_utime + usage.ru_stime:7.3f} s {int(kilobytes) / 1024:6.1f} MB{' FAILED' if status else ''}"


if __name__ == "__main__":
    for workload in WORKLOADS:
        runs = [measure(sys.argv[1], workload, size) for size in (workload.size // 10, workload.size)]
        print(f"{workload.name:52}{workload.size:>12,}", *runs, sep="   ", flush=True)
