"""The report: one HTML file with its figures inside."""

import base64
from pathlib import Path

import jinja2
import pandas as pd
import yaml

from deepo.files.tables import read_record
from deepo.suite.config import STUDIES
from deepo.suite.formats import cell, heading


def render(output: Path, contents_file: Path, template: Path) -> str:
    """Captions are templates too, so that they quote the settings and results of this run."""
    contents, results = yaml.safe_load(contents_file.read_bytes()), output / "results"
    records = {study: read_record(results / f"{study}.parquet") for study in STUDIES}
    config = {key: value for record in records.values() for key, value in record["config"].items()}
    tables = {
        name: pd.read_parquet(results / f"summaries/{name}.parquet")
        for name in contents["summaries"]
    }
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters |= {"cell": cell, "heading": heading}
    facts = {
        "config": config,
        "tables": tables,
        "paper": pd.read_parquet(results / "paper.parquet").iloc[-1],
    }

    def picture(name: str) -> str:
        return base64.b64encode((output / f"figures/{name}.png").read_bytes()).decode()

    def filled(text: str) -> str:
        """The template's own text is trusted, and what it quotes has been escaped."""
        return pages.filters["safe"](pages.from_string(text).render(facts))

    machines = {
        str(found): found for record in records.values() for found in record["environments"]
    }
    return pages.from_string(template.read_text(encoding="utf-8")).render(
        contents=contents,
        records=records,
        environments=machines.values(),
        config_text=yaml.safe_dump(
            config, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        picture=picture,
        filled=filled,
        **facts,
    )
