"""Hashes of settings and of source code, which name parts and caches."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent


def digest(value: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@cache
def code_digest(*names: str) -> str:
    """A hash of the named files and folders of this package, whatever their line endings."""
    sources = {}
    for name in names:
        root = PACKAGE / name
        for path in [root] if root.is_file() else root.rglob("*"):
            if path.suffix in (".py", ".j2", ".js", ".css"):
                sources[path.relative_to(PACKAGE).as_posix()] = path.read_text(encoding="utf-8")
    return digest(sources)
