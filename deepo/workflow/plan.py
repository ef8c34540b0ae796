"""Every file that the workflow makes, with the settings, code and files that it depends on."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from deepo.digests import code_digest, digest, simulation_digest
from deepo.files.atomic import write_text
from deepo.problem.checks import InputError
from deepo.suite.config import STUDIES, check_config
from deepo.suite.contents import Item, read_parts
from deepo.suite.page import TEMPLATE
from deepo.workflow.product import Product


class Plan:
    """Raises `InputError` for a bad config, before anything is made."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.settings, self.parts = check_config(config), read_parts()
        self.config = self.settings.model_dump()
        self.output = Path(self.settings.output).expanduser()
        self.results, self.figure_folder = self.output / "results", self.output / "figures"
        self.tables = {study: self._table(study) for study in STUDIES}
        self._items = {
            (kind, name): (folder, item)
            for folder, part in self.parts.items()
            for kind in ("summaries", "figures")
            for name, item in getattr(part, kind).items()
        }
        self.summaries = {
            name: self._summary(name) for kind, name in self._items if kind == "summaries"
        }
        self.figures = {name: self._figure(name) for kind, name in self._items if kind == "figures"}

        everything = [*self.tables.values(), *self.summaries.values(), *self.figures.values()]
        texts = [part.model_dump() for part in self.parts.values()], TEMPLATE.read_text("utf-8")
        self.report = Product(
            [self.results / "report.html"],
            digest(code_digest("deepo.suite.page"), texts, [each.recipe for each in everything]),
            [path for each in everything for path in each.files],
        )

    def _table(self, study: str) -> Product:
        settings = getattr(self.settings, study)
        config = {"seed": self.settings.seed, study: self.config[study]}
        recipe = digest(config, simulation_digest(study), settings.own_files(study))
        return Product([self.results / f"{study}.parquet"], recipe, settings=config)

    def _summary(self, name: str) -> Product:
        files = [self.results / f"summaries/{name}.{end}" for end in ("parquet", "csv", "tex")]
        return self._derived(files, *self._items["summaries", name], "summary", "summarise")

    def _figure(self, name: str) -> Product:
        files = [self.figure_folder / f"{name}.{end}" for end in ("pdf", "png")]
        return self._derived(files, *self._items["figures", name], "figures", "draw")

    def _derived(
        self, files: list[Path], folder: str, item: Item, module: str, job: str
    ) -> Product:
        names, module = item.reads or [folder], f"deepo.studies.{folder}.{module}"
        sources = [self._source(folder, name) for name in names]
        code = code_digest(module, f"deepo.workflow.{job}")
        return Product(
            files,
            digest(code, item.function, [source.recipe for source in sources]),
            [source.files[0] for source in sources],
            {key: value for source in sources for key, value in source.settings.items()},
            f"{module}:{item.function}",
            [
                source.files[0]
                for name, source in zip(names, sources, strict=True)
                if name in item.by_path
            ],
        )

    def _source(self, folder: str, name: str) -> Product:
        if name in self.tables:
            return self.tables[name]
        if tuple(name.split("/")) not in self._items or not name.startswith("summaries/"):
            raise InputError(f"the report.yaml of {folder} reads {name}, which no study makes.")
        return self._summary(name.removeprefix("summaries/"))

    def chunks(self, study: str) -> list[Path]:
        """Their folder is named after the recipe, so two versions are never joined."""
        settings = getattr(self.settings, study)
        folder = self.results / "chunks" / f"{study}-{self.tables[study].recipe}"
        return [
            folder / f"{first}-{min(first + settings.chunk, settings.size)}.parquet"
            for first in range(0, settings.size, settings.chunk)
        ]

    def job_config(self, study: str) -> str:
        """With the paths of plant files resolved, so that a replay finds them from anywhere."""
        config = self.tables[study].settings
        return json.dumps(config | {study: getattr(self.settings, study).anchored().model_dump()})

    def files_of(self, study: str) -> list[Path]:
        products = [self.tables[study]] if study in self.tables else []
        if part := self.parts.get(study):
            products += [self.summaries[name] for name in part.summaries]
            products += [self.figures[name] for name in part.figures]
        return [path for product in products for path in product.files]

    @property
    def config_file(self) -> Path:
        return self.results / "config.yaml"

    @property
    def config_text(self) -> str:
        anchored = {name: getattr(self.settings, name).anchored().model_dump() for name in STUDIES}
        return yaml.safe_dump(self.config | anchored, sort_keys=False, allow_unicode=True)

    def config_is_saved(self) -> bool:
        return (
            self.config_file.exists() and self.config_file.read_bytes() == self.config_text.encode()
        )

    def save_config(self) -> None:
        if not self.config_is_saved():
            write_text(self.config_file, self.config_text)
