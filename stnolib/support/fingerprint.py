"""Hashes of settings and of source code, which name parts and caches.

Code is hashed as its syntax tree, so comments, docstrings and layout do not count.
"""

import ast
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
# These load analyses and workers by name, each of which has a hash of its own.
_LOADERS = ("stnolib.analyses.catalog", "stnolib.grids.running", "stnolib.pipeline")


def digest(value: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@cache
def library_versions() -> dict[str, str]:
    """Those of the libraries that compute. An upgrade may change a random start or a last digit."""
    return {name: version(name) for name in ("llvmlite", "numba", "numpy", "scipy")}


@cache
def code_digest(*names: str) -> str:
    """A hash of the named files and folders of this package, whatever their line endings."""
    sources = {}
    for name in names:
        root = PACKAGE / name
        for path in [root] if root.is_file() else root.rglob("*"):
            if path.suffix in (".py", ".j2", ".js", ".css"):
                code = _read(path)[0] if path.suffix == ".py" else path.read_text(encoding="utf-8")
                sources[path.relative_to(PACKAGE).as_posix()] = code
    return digest(sources)


@cache
def module_digest(module: str) -> str:
    """A hash of a module and of all in this package that it imports, however late or indirectly."""
    seen: set[Path] = set()
    pending = [module]
    while pending:
        for path in set(_sources_of(pending.pop())) - seen:
            seen.add(path)
            parents = path.relative_to(PACKAGE.parent).parents
            pending += [*(".".join(parent.parts) for parent in parents), *_read(path)[1]]
    return code_digest(*sorted(path.relative_to(PACKAGE).as_posix() for path in seen))


@cache
def _sources_of(module: str) -> list[Path]:
    """The files that a name can stand for. A `*` in it is a part that is computed."""
    # The top package only names the exports, and would tie every module to every other.
    if not module.startswith("stnolib."):
        return []
    stem = module.removeprefix("stnolib.").replace(".", "/")
    names = (f"{stem}.py", f"{stem}/__init__.py")
    if "*" in stem:
        return [path for name in names for path in PACKAGE.glob(name)]
    return [PACKAGE / name for name in names if (PACKAGE / name).is_file()]


@cache
def _read(path: Path) -> tuple[str, list[str]]:
    """A file's hash and what it imports. Parsing is slow, so the answer is kept on disk."""
    source, parts = path.read_text(encoding="utf-8"), path.relative_to(PACKAGE.parent).parts
    memo = _memos() / digest([parts, source])
    with suppress(OSError, ValueError):
        code, imports = json.loads(memo.read_text(encoding="utf-8"))
        return code, imports
    tree, package = ast.parse(source), ".".join(parts[:-1])
    name = package if path.stem == "__init__" else f"{package}.{path.stem}"
    found = digest(_meaning(tree)), sorted(set(_imports(tree, name, package)))
    # It only saves time, and a half-written memo is no valid JSON.
    with suppress(OSError):
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_text(json.dumps(found), encoding="utf-8")
    return found


@cache
def _memos() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    reader = digest(Path(__file__).read_text(encoding="utf-8"))
    return Path(home if Path(home).is_absolute() else os.devnull, "stnolib", f"sources-{reader}")


def _meaning(node: Any) -> Any:
    """Unlike `ast.dump`, it leaves out empty fields, which differ between versions of Python."""
    if isinstance(node, list):
        return [_meaning(each) for each in node if not _is_docstring(each)]
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = {name: _meaning(value) for name, value in ast.iter_fields(node) if value is not None}
    return [type(node).__name__, {name: value for name, value in fields.items() if value}]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _imports(node: ast.AST, name: str, package: str) -> Iterator[str]:
    """Every imported name counts as a module; those that are none have no source."""
    inner = list(ast.iter_child_nodes(node))
    match node:
        case ast.If(test=ast.Name("TYPE_CHECKING")):
            inner = list(node.orelse)
        case ast.Import():
            yield from (alias.name for alias in node.names)
        case ast.ImportFrom():
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
        case ast.Call(
            func=ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module")
        ):
            given = [*node.args, *(keyword.value for keyword in node.keywords)]
            module, anchor, *_ = *(_spelt(each, name, package) for each in given), package
            if module.startswith("."):
                module = "*" if "*" in anchor else resolve_name(module, anchor)
            # A name that cannot be read off the source may be any module.
            if not module.startswith("*"):
                yield module
            elif not name.startswith(_LOADERS):
                yield "stnolib.**.*"
    for child in inner:
        yield from _imports(child, name, package)


def _spelt(node: ast.expr, name: str, package: str) -> str:
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.JoinedStr():
            return "".join(_spelt(part, name, package) for part in node.values).replace("**", "*")
        case ast.FormattedValue():
            return _spelt(node.value, name, package)
        case ast.Name("__name__" | "__package__"):
            return name if node.id == "__name__" else package
    return "*"
