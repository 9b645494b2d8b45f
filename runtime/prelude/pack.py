"""From the prelude's definitions to the stream that `loader.py` reads. Each method mirrors a routine there."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from asmgen.errors import BuildError
from asmgen.operands import Label
from asmgen.routine import Data, Routine, Word
from runtime.heap.collect import BUILTIN_COUNT
from runtime.hooks import packed_prelude
from runtime.layout.memory import IMAGE
from runtime.layout.objects import WORD
from runtime.layout.tags import Type, integer
from runtime.packing.compress import Packer, place_under
from runtime.packing.model import FIRST_LONG_SYMBOL, LONG_SYMBOLS, SHORT_SYMBOLS, Start
from runtime.prelude import loader
from runtime.prelude.definitions import KNOWN_BY_NUMBER, Immediate, Prelude, Slot, Tree
from runtime.prelude.loader import ATOM, END_OF_SPELLING, UNTIL_CLOSE, Token
from runtime.prelude.order import STAGES, stages
from runtime.primitives.exports import Calling, Primitive

MOST_BUILTINS = min(BUILTIN_COUNT, LONG_SYMBOLS - 1)
USUAL = 0.9  # the share of its calls that must agree for a builtin to be given their arity


def _calls(tree: Tree) -> Iterator[tuple[str, int]]:
    if isinstance(tree, list):
        if tree and isinstance(tree[0], Slot):
            yield tree[0].name, len(tree) - 1
        for item in tree:
            yield from _calls(item)


def _arities(prelude: Prelude) -> dict[str, int]:
    """A call with another count of arguments is spelled out from OPEN to CLOSE."""
    counts: defaultdict[str, Counter[int]] = defaultdict(Counter)
    for name, count in _calls(list(prelude.definitions.values())):
        if not prelude.is_variable(name):
            counts[name][count] += 1
    return {
        name: arity if times >= USUAL * seen.total() and arity < UNTIL_CLOSE else UNTIL_CLOSE
        for name, seen in counts.items()
        for arity, times in seen.most_common(1)
    }


def _refuse_expansion(name: str, prelude: Prelude) -> None:
    """The first stage is compiled before any Lisp can run."""
    for callee, _ in _calls(prelude.definitions[name]):
        primitive = prelude.primitives.get(callee)
        if primitive and primitive.call is Calling.SPECIAL and not primitive.routine:
            raise BuildError(f"it is needed at every start, so it cannot use {callee}")


def _inside_literal(place: int) -> int:
    return place_under(Token.TEXT, WORD, place)


class Stream(Packer):
    def __init__(self, prelude: Prelude) -> None:
        super().__init__()
        self.numbers: dict[str, int] = {}
        self.routines: list[Routine] = []
        self.ends: dict[str, int] = {}  # for each definition, how many symbols are read by its end
        self._prelude = prelude
        self._arities = _arities(prelude)

        # The first definition starts by mentioning the builtins that machine code knows by number.
        parameters, *body = prelude.definitions[KNOWN_BY_NUMBER[0]]
        self._define(KNOWN_BY_NUMBER[0], 1, [parameters, *map(Slot, KNOWN_BY_NUMBER), *body])
        waiting = {name: stage for name, stage in stages(prelude.definitions).items() if name not in self.ends}
        self._define_all(waiting, last_stage=0)
        self.put(loader.PAUSE, 0)
        for name in self.ends:
            with prelude.blaming(name):
                _refuse_expansion(name, prelude)
        self._define_all(waiting, last_stage=len(STAGES))

    def _define_all(self, waiting: dict[str, int], last_stage: int) -> None:
        """Within a stage they go by number, so that most steps are of one. None comes before its first mention."""
        while ready := [name for name, stage in waiting.items() if stage <= last_stage and name in self.numbers]:
            latest = self.numbers[next(reversed(self.ends))]
            _, step, name = min((waiting[each], (self.numbers[each] - latest) % LONG_SYMBOLS, each) for each in ready)
            self._define(name, step, self._prelude.definitions[name])
            del waiting[name]

    def _define(self, name: str, step: int, items: Sequence[Tree]) -> None:
        self.put(step if step < SHORT_SYMBOLS else FIRST_LONG_SYMBOL + step, 0)
        with self._prelude.blaming(name):
            self._items(items, UNTIL_CLOSE)
        self.ends[name] = len(self.walks)

    def _items(self, items: Sequence[Tree], place: int) -> None:
        needs_close = place & 255 == UNTIL_CLOSE
        if len(items) >= UNTIL_CLOSE:
            raise BuildError(f"a list has {len(items)} items, and the most is {UNTIL_CLOSE - 1}")
        for item in items:
            place = self._form(item, place)
        if needs_close:
            self.put(Token.CLOSE, place)

    def _form(self, tree: Tree, place: int) -> int:
        """Gives the place of the next one."""
        match tree:
            case [Slot(name), *operands] if self._arities.get(name) in (len(operands), UNTIL_CLOSE):
                place = self._builtin(name, place)
                self._items(operands, place_under(self.numbers[name], self._arities[name], place))
            case list():
                place = self.put(Token.OPEN, place)
                self._items(tree, place_under(Token.OPEN, UNTIL_CLOSE, place))
            case Slot(name) if name in self._arities:
                place = self.put(Token.ALONE, place)
                self._builtin(name, _inside_literal(place))
            case Slot(name):
                place = self._builtin(name, place)
            case int() if -128 <= tree < 128:
                place = self.put(Token.NUMBER, place)
                self.put(tree & 255, place, Start.NUMBER)
            case int():
                if not -(1 << 63) <= integer(tree) < 1 << 63:
                    raise BuildError(f"{tree} is too large for an integer")
                place = self._form(Immediate(integer(tree)), place)
            case Immediate(raw):
                place = self.put(Token.RAW, place)
                self._bytes(raw.to_bytes(WORD, "little", signed=True), _inside_literal(place))
            case _:
                token, spelling = (Token.SYMBOL, tree.encode()) if isinstance(tree, str) else (Token.TEXT, tree)
                if END_OF_SPELLING in spelling or len(spelling) >= loader.LONGEST_SPELLING:
                    raise BuildError(f"{tree[:40]!r} cannot be spelled")
                place = self.put(token, place)
                self._spelled(spelling, _inside_literal(place))
        return place

    def _spelled(self, spelling: bytes, place: int) -> None:
        for letter in (*spelling, END_OF_SPELLING):
            self.put(letter, place, Start.LETTER)
            place = (place | letter) << 8 & 0xFFFFFFFF

    def _bytes(self, values: Sequence[int], place: int) -> int:
        for value in values:
            place = self.put(value, place, Start.NUMBER)
        return place

    def _builtin(self, name: str, place: int) -> int:
        if name in self.numbers:
            return self.put(FIRST_LONG_SYMBOL + self.numbers[name], place)
        if len(self.numbers) == MOST_BUILTINS:
            raise BuildError(f"there is room for only {MOST_BUILTINS} primitives, functions and variables")
        self.numbers[name] = len(self.numbers)
        place = self.put(Token.NEW, place)
        inside = self._bytes([self._arities.get(name, ATOM)], place_under(Token.NEW, 2 + loader.ROW_SIZE, 0))
        if primitive := self._prelude.primitives.get(name):
            self._row(primitive, inside)
        else:
            self._bytes([Type.SYMBOL if self._prelude.is_variable(name) else loader.PRIVATE], inside)
        return place

    def _row(self, primitive: Primitive, place: int) -> None:
        if not 0 <= primitive.variant < 256:
            raise BuildError(f"the variant of {primitive.name} does not fit in a byte")
        place = self._bytes([Type.SPECIAL if primitive.call is Calling.SPECIAL else Type.BUILTIN], place)
        routine = primitive.routine or loader.run_lisp
        number = self.routines.index(routine) + 1 if routine in self.routines else loader.NEXT_ROUTINE
        self.routines += [routine] * (routine not in self.routines)
        row = [primitive.counts, *primitive.accepts.to_bytes(2, "little"), primitive.variant, number]
        self._bytes(row, place)


def pack(prelude: Prelude) -> dict[Label, Label]:
    """The data that the loader's labels are to be bound to."""
    stream = Stream(prelude)
    contents: dict[Label, Sequence[bytes | Word]] = {
        packed_prelude: [stream.packed()],
        loader.row_routines: [Word(routine - IMAGE, 2) for routine in stream.routines],
    }
    return {label: Data(label.name, "runtime.prelude", parts.__iter__) for label, parts in contents.items()}
