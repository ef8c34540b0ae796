"""Check the user's own plants and methods before any job starts."""

import importlib.machinery
import importlib.util
import sys
from pathlib import Path

from deepo.files.plants import read_plant
from deepo.files.sources import digest
from deepo.problem.checks import InputError
from deepo.studies.methods.run import BUILT_IN
from deepo.studies.methods.settings import Settings


def check_own(settings: Settings) -> str:
    """Return a digest of their files, so that an edit to one reruns the study."""
    files = [Path(plant) for plant in settings.plants]
    for plant in files:
        try:
            read_plant(plant)
        except InputError as error:
            raise InputError(f"methods.plants: {error}") from None
    for name, path in settings.outside.items():
        if name in BUILT_IN:
            raise InputError(f"methods.outside.{name}: a built-in method has this name.")
        files += _module_files(name, path)
    return digest(*(file.read_bytes() for file in files))


def _module_files(name: str, path: str) -> list[Path]:
    """The source of the module or package, found as a job would find it, without running it."""
    top = path.replace(":", ".").partition(".")[0]
    spec = importlib.machinery.PathFinder.find_spec(top, [str(Path.cwd()), *sys.path])
    spec = spec or importlib.util.find_spec(top)
    if spec is None:
        raise InputError(
            f"methods.outside.{name}: there is no module {top}. Put {top}.py in the folder that "
            "the workflow runs in, or install it."
        )
    if spec.submodule_search_locations:
        folders = map(Path, spec.submodule_search_locations)
        return sorted(file for folder in folders for file in folder.rglob("*.py"))
    return [Path(spec.origin)] if spec.has_location and spec.origin else []
