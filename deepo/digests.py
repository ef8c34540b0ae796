"""Digests of the code that a result depends on. Snakemake does not watch imported packages."""

import ast
import functools
import hashlib
import importlib.util
import json
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[1]


def _source(module: str) -> Path:
    """`import deepo` gives every public name, so it stands for the stub that lists them."""
    path = _ROOT / module.replace(".", "/")
    if module == "deepo":
        return path / "__init__.pyi"
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _text(module: str) -> bytes:
    return _source(module).read_bytes().replace(b"\r\n", b"\n")


@functools.cache
def _imports(module: str) -> frozenset[str]:
    names, package = set(), ".".join(_source(module).parent.relative_to(_ROOT).parts)
    for node in ast.walk(ast.parse(_text(module))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    return frozenset(
        name for name in names if name.partition(".")[0] == "deepo" and _source(name).is_file()
    )


def code_digest(*modules: str) -> str:
    """Hash these modules of deepo, and all of deepo that they import."""
    found, waiting = set(), {module for module in modules if _source(module).is_file()}
    while waiting:
        found |= waiting
        waiting = {name for module in waiting for name in _imports(module)} - found
    return digest(*map(_text, sorted(found)))


def simulation_digest(study: str) -> str:
    folder = f"deepo.studies.{study}"
    return code_digest(folder, f"{folder}.run", f"{folder}.settings", "deepo.cli.job")


def digest(*parts: Any) -> str:
    """Hash bytes, and anything that JSON can hold."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part if isinstance(part, bytes) else json.dumps(part).encode())
    return hashed.hexdigest()[:12]
