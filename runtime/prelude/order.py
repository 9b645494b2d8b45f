"""The order of the packed definitions. A run unpacks as far as the last one that it calls, so likely ones come first.

Each line below is a stage. It takes in what its functions mention, and so on, short of the other names here. Being in
a list of exports is no mention, and nor is a call that is inlined. Whatever is left comes last, so a name that is
missing here costs time and nothing else. Every start compiles the whole of the first stage.
"""

from collections.abc import Iterator, Mapping

from runtime.compiler.inlines import INLINES
from runtime.prelude.definitions import Slot, Tree

_STAGES = """
    on-main exports-of-lone first rest
    run-standard-input names-lone?
    evaluate-rarer table.each export-from closure-of skip-line character exports-of-math exports-of-list
    read-literal run-compiled on-expand / remainder modulo
    read-other-number read-tail run-segment
    run-option
    on-write exports-of-text exports-of-vector exports-of-table read-other read-escape on-copy-literal
    exports-of-bytes import export lambda! macro quasiquote load-module prefixed-name
    intercept signal raise control transfer generator finished? ensure
    text? true? false? frozen? type-of read table table.count vector.slice text.slice text.join text.from-code-point
    text.code-point-count text.code-unit-count text.code-point-at - < <= > >= = identical? equal? nil? not
    exports-of-linux linux.arguments linux.argument-count linux.environment linux.auxiliary-vector linux.segment
    linux.system-call-table
    on-retry displaced? sign abs min max freeze eval evaluate-in
    parse-float put-float
    wait-out cannot-read cannot-write cannot-import left-open
    fail fatal failed calls bad-syntax bad-token on-malformed complain name-of usage damaged run-repl
"""
STAGES = [line.split() for line in _STAGES.strip().splitlines()]


def _mentions(tree: Tree) -> Iterator[str]:
    match tree:
        case Slot(name):
            yield name
        case [Slot("quote"), *_]:
            pass
        case [Slot(name), *operands] if name in INLINES:
            yield from _mentions(operands)
        case list():
            for item in tree:
                yield from _mentions(item)


def stages(definitions: Mapping[str, list[Tree]]) -> dict[str, int]:
    found = {name: stage for stage, names in enumerate(STAGES) for name in names}
    for stage, names in enumerate(STAGES):
        members = names.copy()
        for member in members:
            for name in _mentions(definitions.get(member, [])):
                if name not in found:
                    found[name] = stage
                    members.append(name)
    return {name: found.get(name, len(STAGES)) for name in definitions}
