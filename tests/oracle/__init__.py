"""A plain evaluator of the whole language, written from its specification and sharing nothing with `runtime/`.

Run it as `python -m tests.oracle [--strict] [FILE | -e SOURCE] [ARG...]`, or call `interpreter.run`.
"""
