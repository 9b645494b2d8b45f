"""Portals between processes, at size, and damaged."""

import random

import pytest

from tests.lib.lisp import literal, mutated, printed

IMPORTS = "(import (portal) (sequence) (test) prefixed (bytes))\n"

# Files of this format must load in every later release.
VERSION_1 = """(portal 1
 {
  ring #1
  odd (#true (#symbol "a b") (#mutable b"\\0") #-inf)
  lists [(0 . #2) #2]}
 {
  #1 {self #1 "n" 1.5}
  #2 (1 2)})
"""

PIECES = [*(bytes([byte]) for byte in b"()[]{}\".#'; 12"), b"#1", b"#2", b"#symbol", b"#mutable", b" . ", b'b"']


def test_format_1_loads_and_is_written_again_unchanged(either_lone):
    assert printed(either_lone, f"{IMPORTS}(display (to-portal (from-portal {literal(VERSION_1)})))") == VERSION_1


def test_state_outlives_its_process(lone, tmp_path):
    printed(lone, IMPORTS + '(set v [7]) (v 1 v) (save-portal "state" (table \'v v))', cwd=tmp_path)
    load = '(set v ((load-portal "state") \'v)) (print (v 0) (identical? v (v 1)))'
    assert printed(lone, IMPORTS + load, cwd=tmp_path) == "7\ntrue\n"
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


def random_graph(chance, size):
    """Source that makes `nodes`, a vector of objects that hold each other, and the index of each one's two children."""
    lines, children = ["(set nodes (vector 0))"], [None]
    kinds = chance.choices(["construct", "vector", "table"], k=size)
    for number, kind in enumerate(kinds, 1):
        a, b = (chance.randrange(number if kind == "construct" else size + 1) for _ in range(2))
        lines.append(f"(push! nodes ({kind} {f'(nodes {a}) (nodes {b})' if kind == 'construct' else ''}))")
        children.append((a, b))
    for number, kind in enumerate(kinds, 1):
        if kind != "construct":
            lines += [f"((nodes {number}) {slot} (nodes {child}))" for slot, child in enumerate(children[number])]
    return "\n".join(lines), children[1:]


@pytest.mark.parametrize(("binary", "size"), [("lone", 3000), ("lone_stress", 60)])
def test_a_random_graph_keeps_its_shape(request, binary, size):
    source, children = random_graph(random.Random(1), size)
    source += """
      (set back ((from-portal (to-portal (table 'nodes nodes))) 'nodes))
      (for (node (drop 1 back))
        (for (child (if (list? node) (list (first node) (rest node)) (list (node 0) (node 1))))
          (print (position (lambda (other) (identical? other child)) back))))"""
    found = printed(request.getfixturevalue(binary), IMPORTS + source).split()
    assert found == [str(child) for pair in children for child in pair]


@pytest.mark.parametrize(
    ("step", "back"),
    [
        ("(construct 0 x)", "(rest x)"),
        ("(list x)", "(first x)"),
        ("(vector x)", "(x 0)"),
        ("(construct x x)", "(rest x)"),
    ],
    ids=["long", "deep", "vectors", "shared"],
)
@pytest.mark.parametrize("size", [100_000, pytest.param(1_000_000, marks=pytest.mark.long)])
def test_large_structures(lone, step, back, size):
    source = f"""
      (set x ()) (repeat {size} (set! x {step}))
      (set x ((from-portal (to-portal (table 'x x))) 'x))
      (set n 0)
      (while x (set! n (+ n 1)) (set! x {back}))
      (print n)"""
    assert printed(lone, IMPORTS + source, seconds=60) == f"{size}\n"


@pytest.mark.parametrize("count", [4000, pytest.param(100_000, marks=pytest.mark.long)])
def test_a_damaged_portal_is_refused_or_is_sound(lone, count):
    chance = random.Random(2)
    source = """
      (set try (lambda (source)
        (let (values (intercept (('portal-error (lambda (error) ()))) (from-portal source))
              saved (and values (intercept (('portal-error (lambda (error) ()))) (to-portal values))))
          (print (cond ((nil? saved) 'refused) ((equal? saved (to-portal (from-portal saved))) 'sound))))))
    """
    source += "".join(f"(try {literal(mutated(chance, VERSION_1.encode(), PIECES))})\n" for _ in range(count))
    verdicts = printed(lone, IMPORTS + source, seconds=60).split()
    assert (len(verdicts), set(verdicts)) == (count, {"refused", "sound"})
