"""The `deepo` command."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import deepo
from deepo.cli import fit, replay, reproduce
from deepo.problem.checks import InputError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="deepo", description="DeePO for linear quadratic tracking."
    )
    parser.add_argument("--version", action="version", version=f"deepo {deepo.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for module in (fit, reproduce, replay):
        name, text = module.__name__.rpartition(".")[2], module.__doc__ or ""
        command = commands.add_parser(
            name, help=text.splitlines()[0], description=text, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _attach_negatives(arguments: Sequence[str]) -> list[str]:
    """argparse would take the value in `--setpoint -5,3` for a flag."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _show(message: Any, *_: Any, **__: Any) -> None:
    print(f"deepo: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console need not have every letter
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    given = _attach_negatives(sys.argv[1:] if arguments is None else arguments)
    options, unknown = parser.parse_known_args(given)
    options.given, options.passed_on = given, unknown
    if unknown and options.command != "reproduce":
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = _show
            return options.run(options)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError, MemoryError) as error:
        print(f"deepo: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
