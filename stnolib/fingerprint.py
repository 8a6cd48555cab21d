"""Hashes of settings and of source code, which name parts and caches."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^ *(?:from|import) (stnolib[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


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


@cache
def module_digest(module: str) -> str:
    """A hash of a module and of all in this package that it imports, however late or indirectly."""
    seen: set[Path] = set()
    pending = [module]
    while pending:
        name = pending.pop()
        path = _source_of(name)
        if path is None or path in seen:
            continue
        seen.add(path)
        pending += [name.rpartition(".")[0], *_imports_of(path)]
    return code_digest(*sorted(path.relative_to(PACKAGE).as_posix() for path in seen))


def _source_of(module: str) -> Path | None:
    # The top package only names the exports, and would tie every module to every other.
    if "." not in module:
        return None
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file()), None)


@cache
def _imports_of(path: Path) -> list[str]:
    """Every imported name counts as a module; those that are none have no source."""
    modules = []
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return modules
