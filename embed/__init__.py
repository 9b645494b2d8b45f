"""Make self-contained executables from lone programs. Installed as `lone_embed`; docs/embedding.md is its manual."""

from .api import embed, extract, inspect
from .errors import EmbedError
from .segment import Contents, Source

__all__ = ["Contents", "EmbedError", "Source", "embed", "extract", "inspect"]
