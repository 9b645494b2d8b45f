"""The units of compiled code in a process. runtime/compiler/units.py says how they are recorded."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

from inside.heap import Heap, untagged
from runtime.layout.memory import CODE, GRANULE_BITS, UNITS
from runtime.layout.objects import WORD, Array, Function, Pair
from runtime.layout.state import State
from runtime.layout.tags import Type

LINE_BITS = 32


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Site(NamedTuple):
    place: Place | None
    form: str


class Unit(NamedTuple):
    address: int
    size: int
    name: str
    place: Place | None  # the prelude has none
    record: int  # (function . sites), until the process runs again

    @property
    def title(self) -> str:
        return f"{self.name} ({self.place or 'prelude'})"


class Units:
    def __init__(self, heap: Heap) -> None:
        self.heap = heap
        self._files: dict[int, str] = {}
        self._seen = 0

    def fresh(self) -> Iterator[Unit]:
        """Those that lie above all that were given before."""
        end = self.heap.state(State.granules)
        words = self.heap.read(UNITS + self._seen * WORD, (end - self._seen) * WORD)
        granule = self._seen
        for array, run in groupby(memoryview(words).cast("Q")):
            first, granule = granule, granule + len(list(run))
            if array:
                self._seen = granule
                yield self._unit(first, granule, self.heap.field(array, Array.items))

    def forbid_reuse(self) -> None:
        """Have the next unit placed above all others, freed ones too, so that an address only ever has one meaning."""
        if self.heap.state(State.next_granule) != (end := self.heap.state(State.granules)):
            self.heap.set_state(State.next_granule, end)

    def sites(self, unit: Unit) -> dict[int, Site]:
        """By the address that each call returns to."""
        found = {}
        for site in self.heap.items(self.heap.field(unit.record, Pair.rest)):
            address, position, form = islice(self.heap.items(site), 3)
            found[untagged(address)] = Site(self._place(position), self.heap.shown(form))
        return found

    def globals(self, unit: Unit) -> dict[int, str]:
        """The names in its module, by the address of their cells."""
        module = self.heap.field(self.heap.field(unit.record, Pair.first), Function.module)
        return {cell - Pair.tag: self.heap.shown(name) for name, cell in self.heap.entries(module).items()}

    def _unit(self, first: int, end: int, record: int) -> Unit:
        function = self.heap.field(record, Pair.first)
        place = self._place(self.heap.field(function, Function.position))
        return Unit(CODE + (first << GRANULE_BITS), end - first << GRANULE_BITS, self._name(function), place, record)

    def _name(self, function: int) -> str:
        heap = self.heap
        if heap.type(function) == Type.THUNK:
            return "form"
        if heap.type(name := heap.field(function, Function.name)) == Type.SYMBOL:
            return heap.shown(name)
        # A definition of the prelude has its own builtin in the place of `lambda`.
        in_prelude = heap.field(function, Function.module) == heap.state(State.prelude)
        return heap.shown(next(heap.items(heap.field(function, Function.form)))) if in_prelude else "lambda"

    def _place(self, position: int) -> Place | None:
        if self.heap.type(position) != Type.INTEGER or untagged(position) <= 0:
            return None
        number, line = divmod(untagged(position), 1 << LINE_BITS)
        if number not in self._files:
            for key, name in self.heap.entries(self.heap.prelude_variable("files")).items():
                if self.heap.type(key) == Type.INTEGER:
                    self._files[untagged(key)] = self.heap.spelling(name)
        return Place(self._files[number], line)
