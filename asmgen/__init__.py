"""A typed Python notation for x86-64, checked and linked into an ELF file. It knows nothing of Lisp."""
