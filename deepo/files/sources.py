"""Digests of the code that a result depends on. Snakemake does not watch imported packages."""

import ast
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]


def _source(module: str) -> Path:
    return _ROOT / (module.replace(".", "/") + ".py")


@functools.cache
def _imports(module: str) -> frozenset[str]:
    names = set()
    for node in ast.walk(ast.parse(_source(module).read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return frozenset(
        name for name in names if name.startswith("deepo.") and _source(name).is_file()
    )


def code_digest(*modules: str) -> str:
    """Hash these modules of deepo, and all of deepo that they import."""
    found, waiting = set(), set(modules)
    while waiting:
        found |= waiting
        waiting = {name for module in waiting for name in _imports(module)} - found
    return digest(*(_source(module).read_bytes() for module in sorted(found)))


def simulation_digest(study: str) -> str:
    return code_digest(f"deepo.studies.{study}", "deepo.suite.table", "deepo.files.tables")


def digest(*parts: Any) -> str:
    """Hash bytes, and anything that JSON can hold."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part if isinstance(part, bytes) else json.dumps(part).encode())
    return hashed.hexdigest()[:12]
