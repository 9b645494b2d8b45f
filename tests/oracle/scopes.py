"""Where names are bound."""


class Scope:
    """`cells` maps a symbol to a list of one value, so that two scopes can share a variable."""

    __slots__ = ("cells", "module", "parent")

    def __init__(self, parent, cells):
        self.parent = parent
        self.cells = cells
        self.module = parent.module

    def find(self, name, home=None):
        """The nearest cell of that name, or None. A name that is not local is sought in `home`, if given."""
        scope = self
        while scope.parent:
            if cell := scope.cells.get(name):
                return cell
            scope = scope.parent
        return (home or scope).cells.get(name)

    def bind(self, name, value):
        self.cells.setdefault(name, [None])[0] = value
        return value


class Module(Scope):
    __slots__ = ("exports", "loading")

    def __init__(self, values):
        self.parent = None
        self.cells = {name: [value] for name, value in values.items()}
        self.module = self
        self.exports = []
        self.loading = False
