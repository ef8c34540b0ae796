"""Run the workflow in this folder. Other flags and targets are passed on to Snakemake."""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from deepo.digests import digest
from deepo.files.atomic import write_text
from deepo.files.limits import reading
from deepo.files.text import decode

_PACKAGE = Path(__file__).parents[1]


def workflow_folder() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it beside the package."""
    packaged = _PACKAGE / "_workflow"
    return packaged if packaged.is_dir() else _PACKAGE.parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--quick", action="store_true", help="a small run of every study, in quick/"
    )
    parser.add_argument("--slurm", action="store_true", help="submit the jobs to Slurm")
    parser.add_argument("--cores", "-c", metavar="N", help="jobs at once (default: all cores)")
    parser.add_argument(
        "--configfile",
        "--configfiles",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="keys to change",
    )


def _as_utf8(config: Path) -> Path:
    """Snakemake reads only UTF-8, so it gets a copy of a config in another encoding."""
    raw = config.read_bytes()
    with reading(config, "text"):
        text = decode(raw)
    if text.encode() == raw:
        return config
    copy = Path(".snakemake/configs", digest(raw), config.name)
    write_text(copy, text)
    return copy


def run(options: argparse.Namespace) -> int:
    folder = workflow_folder()
    configs = [folder / "workflows/config/quick.yaml"] * options.quick
    configs += [_as_utf8(Path(name)) for name in options.configfile]
    command = [sys.executable, "-m", "snakemake", *(["--configfile", *configs] if configs else [])]
    command += ["--profile", folder / "profiles/slurm"] * options.slurm
    command += ["--cores", options.cores or "all"] * bool(options.cores or not options.slurm)
    divider = ["--snakefile", str(folder / "Snakefile")]
    command += ["--workflow-profile", folder / "profiles/default", *divider]
    passed_on = _divided(options.given[1:], options.passed_on, divider)
    os.execv(sys.executable, [*map(str, command), *passed_on])  # signals reach Snakemake itself


def _divided(given: list[str], passed_on: list[str], divider: list[str]) -> Iterator[str]:
    """Keep a target from joining the values of a flag such as --config.

    `divider` is a flag with one value. It stands in for each of our own flags that was taken out,
    and follows the last key=value of --config.
    """
    waiting, in_config = list(passed_on), False
    for argument in given:
        ours = waiting[:1] != [argument]
        if ours or (in_config and "=" not in argument):
            yield from divider
        if not ours:
            yield waiting.pop(0)
        is_value = in_config and not ours and "=" in argument and not argument.startswith("-")
        in_config = is_value or argument in ("--config", "-C")
