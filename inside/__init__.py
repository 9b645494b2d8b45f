"""The machine code that lone compiles, seen from outside its process. docs/inspecting.md is the manual."""


class InsideError(Exception):
    """The message names the cause."""
