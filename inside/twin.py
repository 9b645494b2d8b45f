"""What build.py writes beside an executable: the twin with symbols, and the names of the builtins."""

from pathlib import Path

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from inside import InsideError


class Twin:
    def __init__(self, lone: Path) -> None:
        self.path = lone.with_suffix(".debug")
        try:
            self.builtins = lone.with_suffix(".names").read_text(encoding="utf-8").split()
            with self.path.open("rb") as file:
                parsed = ELFFile(file)
                text, table = map(parsed.get_section_by_name, (".text", ".symtab"))
                if not text or not isinstance(table, SymbolTableSection):
                    raise ELFError("it has no symbols")
                self.address: int = text["sh_addr"]
                self.code: bytes = text.data()
                self.symbols = {each["st_value"]: each.name for each in table.iter_symbols() if each.name}
        except OSError as error:
            raise InsideError(f"{error.filename}: {error.strerror}; run build.py first") from None
        except ELFError as error:
            raise InsideError(f"{self.path}: {error}") from None
