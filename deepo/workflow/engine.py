"""All that is asked of Snakemake beyond its manual. pyproject.toml bounds its version for this."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml


def force(workflow: Any, files: Iterable[Path]) -> None:
    """As `--forcerun` on these files, but without making targets of them.

    Snakemake's own triggers need file times or its records, and copying results spoils both.
    """
    workflow.dag.forcefiles.update(path.as_posix() for path in files)


def forced_names(workflow: Any) -> set[str]:
    """The rules and files that the user has forced."""
    asked = workflow.dag_settings
    return {*asked.forcerun, *(asked.targets if asked.forcetargets else ())}


def site_default(
    workflow: Any, name: str, wildcards: Any, inputs: Any, attempt: int, threads: int, rule: str
) -> Any:
    """What `--default-resources` gives for a job, which a rule's own value would replace."""
    job = {"input": inputs, "attempt": attempt, "threads": threads, "rulename": rule}
    given = workflow.resource_settings._parsed_default_resources.get(name)
    return given.evaluate(wildcards, async_run=workflow.async_run, **job).value


def output_as_typed(workflow: Any, output: Any) -> Any:
    """YAML and `--config` read 007 or 2024_01 as a number, so go back to the text."""
    if isinstance(output, str):
        return output
    for path in workflow.config_settings.configfiles:
        output = yaml.load(path.read_bytes(), yaml.BaseLoader).get("output", output)
    for entry in workflow.config_settings.config_args or ():
        key, _, value = entry.partition("=")
        output = value if key.strip() == "output" else output
    return output
