"""A study is a folder of deepo/studies, and is found by its name alone."""

import importlib
from pathlib import Path
from types import ModuleType

from deepo.suite.settings import Study

FOLDER = Path(__file__).parents[1] / "studies"


def study_module(study: str, name: str = "run") -> ModuleType:
    return importlib.import_module(f"deepo.studies.{study}.{name}")


def settings_class(study: str) -> type[Study]:
    return study_module(study, "settings").Settings
