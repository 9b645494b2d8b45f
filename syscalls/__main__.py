"""`python -m syscalls` brings lib/kernel/ up to date."""

from .lisp import modules

for path, text in modules().items():
    if not path.exists() or path.read_text() != text:
        path.write_text(text)
        print(f"wrote {path}")
