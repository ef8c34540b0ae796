"""Digests of code and files, which tell whether a stored result or a compiled kernel is current."""

import ast
import functools
import hashlib
import importlib.util
import json
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[1]


def digest(*parts: Any) -> str:
    """Hash anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """Of Python source, only what it does counts. A file that is absent gives ""."""
    if not path.is_file():
        return ""
    if path.suffix in (".py", ".pyi"):
        return _parsed(path.read_bytes())[0]
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def code_digest(*modules: str) -> str:
    """Hash these modules of deepo, and all of deepo that they import."""
    found, waiting = set(), {module for module in modules if _source(module).is_file()}
    while waiting:
        found |= waiting
        waiting = {name for module in waiting for name in imports(module)} - found
    return digest(*(file_digest(_source(module)) for module in sorted(found)))


def imports(module: str) -> set[str]:
    """The modules of deepo that this one imports, in any form and at any depth of its code."""
    package = ".".join(_source(module).parent.relative_to(_ROOT).parts)
    names = (
        importlib.util.resolve_name(name, package)
        for name in _parsed(_source(module).read_bytes())[1]
    )
    return {name for name in names if name.split(".")[0] == "deepo" and _source(name).is_file()}


def _source(module: str) -> Path:
    """`import deepo` gives every public name, so it stands for the stub that lists them."""
    path = _ROOT / module.replace(".", "/")
    if module == "deepo":
        return path / "__init__.pyi"
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _parsed(source: bytes) -> tuple[str, set[str]]:
    """The digest of the syntax tree, and all names that could be imported modules."""
    names: set[str] = set()

    def shape(node: Any) -> Any:
        """Without docstrings, and without the empty fields by which Python's versions differ."""
        if isinstance(node, list):
            return [shape(part) for part in node if not _is_docstring(part)]
        if not isinstance(node, ast.AST):
            return repr(node)
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = "." * node.level + (node.module or "")
            dot = "." if node.module else ""
            names.update([base, *(base + dot + alias.name for alias in node.names)])
        fields = {
            name: shape(part) for name, part in ast.iter_fields(node) if part not in (None, [])
        }
        return type(node).__name__, fields

    try:
        return digest(shape(ast.parse(source))), names
    except (SyntaxError, ValueError, RecursionError):
        return digest(source.hex()), names


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
