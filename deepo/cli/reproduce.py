"""Run the workflow in this folder. Other flags and targets are passed on to Snakemake."""

import argparse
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
        action="append",
        default=[],
        metavar="FILE",
        help="keys to change; further files may follow",
    )


def _as_utf8(config: Path) -> Path:
    """Snakemake reads only UTF-8, so it gets a copy of a config in another encoding."""
    raw = config.read_bytes()
    with reading(config, "text"):
        text = decode(raw)
    if text.encode() == raw:
        return config
    copy = Path(".snakemake/configs", digest(text), config.name)
    write_text(copy, text)
    return copy


def _is_config(name: str) -> bool:
    """Targets may follow the config files. They are rules, or files that the workflow makes."""
    path = Path(name)
    is_made = path.suffix in (".pdf", ".png", ".parquet", ".csv", ".tex", ".html")
    return path.is_file() if not path.suffix else not is_made


def run(options: argparse.Namespace) -> int:
    from snakemake.cli import main  # the other commands do without its second of start-up

    folder = workflow_folder()
    divider = ["--snakefile", str(folder / "Snakefile")]
    names, passed_on = _sorted(options.given[1:], options.passed_on, divider)
    configs = [folder / "workflows/config/quick.yaml"] if options.quick else []
    configs += [_as_utf8(Path(name)) for name in names]
    command: list[str | Path] = ["--configfile", *configs] if configs else []
    if options.slurm:
        command += ["--profile", folder / "profiles/slurm"]
    if options.cores or not options.slurm:
        command += ["--cores", options.cores or "all"]
    command += ["--workflow-profile", folder / "profiles/default", *divider]
    return main([*map(str, command), *passed_on])  # it exits by itself


def _sorted(
    given: list[str], unknown: list[str], divider: list[str]
) -> tuple[list[str], list[str]]:
    """Give the config files, and the rest with no target among the values of a flag.

    `divider` is a flag with one value. It stands in for each of our own flags that was taken out,
    and follows the last key=value of --config.
    """
    waiting, flag = list(unknown), ""
    configs: list[str] = []
    rest: list[str] = []
    for argument in given:
        ours = waiting[:1] != [argument]
        waiting, value = waiting if ours else waiting[1:], argument
        if argument.startswith("-"):
            flag, _, value = argument.partition("=")
        if flag.startswith("--configfile") and value and (ours or _is_config(value)):
            configs.append(value)
            rest += divider
        elif ours:
            rest += divider
        elif flag in ("--config", "-C") and value and "=" not in value:
            rest, flag = [*rest, *divider, argument], ""
        else:
            rest.append(argument)
    return configs, rest
