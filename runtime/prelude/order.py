"""The order of the packed definitions. A run unpacks as far as the last one that it calls, so likely ones come first.

Each name below begins a stage, which takes in whatever that function mentions, and so on, short of the other names
here. Being in a list of exports is no mention. Whatever is left comes last, so a name that is missing here costs time
and nothing else.
"""

from collections.abc import Iterator, Mapping

from runtime.prelude.definitions import Slot, Tree

STAGES = """
    on-main exports-of-lone
    exports-of-math exports-of-list read-literal run-compiled on-expand import run-segment run-option
    exports-of-text exports-of-vector exports-of-table exports-of-bytes on-write
    intercept raise control transfer generator ensure lambda! macro quasiquote read-other read-escape
    load-module prefixed-name exports-of-linux linux.arguments linux.argument-count linux.environment
    linux.auxiliary-vector linux.segment linux.system-call-table on-retry parse-float put-float
    fail fatal failed calls bad-syntax bad-token on-malformed complain usage damaged run-repl
""".split()  # noqa: SIM905


def _mentions(tree: Tree) -> Iterator[str]:
    if isinstance(tree, Slot):
        yield tree.name
    elif isinstance(tree, list) and tree[:1] != [Slot("quote")]:
        for item in tree:
            yield from _mentions(item)


def stages(definitions: Mapping[str, list[Tree]]) -> dict[str, int]:
    found = {name: stage for stage, name in enumerate(STAGES)}
    for stage, first in enumerate(STAGES):
        members = [first]
        for member in members:
            for name in _mentions(definitions.get(member, [])):
                if name not in found:
                    found[name] = stage
                    members.append(name)
    return {name: found.get(name, len(STAGES)) for name in definitions}
