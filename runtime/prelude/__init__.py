"""The part of the runtime that is written in Lisp, and how it is stored and loaded."""
