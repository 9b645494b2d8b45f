"""Reach a far target by a short jump to a nearby place that leads there.

Such a place is code that equals the target, a `jmp` to it, or a branch to it on the same condition.
"""

from collections import defaultdict
from typing import NamedTuple

from asmgen.flow import tidy
from asmgen.items import Code
from asmgen.layout import SHORT_JUMP, in_reach, offsets
from asmgen.operands import Label
from asmgen.shrink.editing import Edits, instructions_in, is_goto, retarget, split_branch
from asmgen.shrink.equivalence import Flow, futures
from asmgen.shrink.limits import Limits

ANY_CONDITION = "jmp"
SPLIT = "split"  # the `jmp` that a branch is split around. To land on the branch itself is to go elsewhere.


class _Place(NamedTuple):
    item: int
    condition: str


def hop(stream: list[Code], limits: Limits) -> list[Code]:
    router = _Router(stream, limits)
    classes = futures(router.flow, limits)
    places: dict[int, list[_Place]] = defaultdict(list)
    for index, item in instructions_in(stream):
        places[classes[index]].append(_Place(index, ANY_CONDITION))
        if item.jump_target and not is_goto(item) and (destination := router.flow.destination(item)) is not None:
            places[classes[destination]].append(_Place(index, item.mnemonic))
    for group in places.values():
        router.route(group)
    return tidy(router.edited(), limits.roots)


class _Router:
    def __init__(self, stream: list[Code], limits: Limits) -> None:
        self.flow, self.starts = Flow(stream), offsets(stream)
        self.instructions = dict(instructions_in(stream))
        self.far = {
            _Place(index, item.mnemonic)
            for index, item in self.instructions.items()
            if item.jump_target and self.starts[index + 1] - self.starts[index] > SHORT_JUMP
            if limits.may_redirect(item)
        }
        self.fixed = limits.fixed
        self.routes: dict[int, _Place] = {}
        self.split: dict[_Place, Label] = {}

    def route(self, places: list[_Place]) -> None:
        """`places` all lead to the same code. Keep as few of their jumps far as will serve the rest."""
        waiting = [place for place in places if place in self.far]
        if not waiting:
            return
        routes = self._served([place for place in places if place not in self.far], waiting)
        while True:
            self.routes |= {place.item: landing for place, landing in routes.items()}
            waiting = [place for place in waiting if place not in routes]
            if not waiting:
                return
            kept, routes = self._best_to_keep(waiting)
            waiting = [place for place in waiting if place.item != kept.item]
            if kept not in self.far:
                self.split[kept] = Label()

    def _best_to_keep(self, waiting: list[_Place]) -> tuple[_Place, dict[_Place, _Place]]:
        """A branch that is split into a short one around a far `jmp` costs a byte, and serves every condition."""
        splits = [
            _Place(index, SPLIT)
            for index, condition in waiting
            if condition != ANY_CONDITION and self.instructions[index].owner not in self.fixed
        ]
        options = {
            kept: self._served([kept], [place for place in waiting if place.item != kept.item])
            for kept in (*waiting, *splits)
        }
        return max(options.items(), key=lambda option: len(option[1]))

    def _served(self, landings: list[_Place], waiting: list[_Place]) -> dict[_Place, _Place]:
        routes: dict[_Place, _Place] = {}
        for landing in landings:  # grows, as a jump that is served can serve others
            for place in waiting:
                if place not in routes and self._serves(landing, place):
                    routes[place] = landing
                    landings.append(place)
        return routes

    def _serves(self, landing: _Place, jump: _Place) -> bool:
        distance = self.starts[landing.item] - self.starts[jump.item] - SHORT_JUMP
        fits = landing.condition in (ANY_CONDITION, SPLIT, jump.condition) and in_reach(distance)
        return fits and not self._leads_through(landing.item, jump.item)

    def _leads_through(self, start: int, jump: int) -> bool:
        """A jump may already be the way there for the place that it would land on."""
        passed: list[int] = []
        while start not in passed:
            passed.append(start)
            if start in self.routes:
                start = self.routes[start].item
            elif (target := self.instructions[start].jump_target) in self.flow.places:
                start = self.flow.instruction_at(self.flow.places[target])
        return jump in passed

    def edited(self) -> list[Code]:
        edits = Edits(self.flow.stream)
        for (index, _), label in self.split.items():
            branch, jump, end = split_branch(self.instructions[index])
            edits.replace(range(index, index + 1), branch, label, jump, end)
        for index, landing in self.routes.items():
            label = self.split.get(landing) or edits.place(Label(), landing.item)
            edits.replace(range(index, index + 1), retarget(self.instructions[index], label))
        return edits.apply()
