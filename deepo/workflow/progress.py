"""One line of progress for a whole run, in place of Snakemake's lines for each job."""

import html
import logging
import re
import shutil
import sys
import textwrap
import time
from pathlib import Path
from typing import Any

_SMALL_JOB = 0.05  # the work of a summary or a figure, in full chunks of a simulation


class Progress(logging.Filter):
    """Sits on Snakemake's console handler. Its log file still gets everything."""

    def __init__(self, jobs: Any, chunks: dict[str, int]) -> None:
        super().__init__()
        self._work = {job.jobid: _work(job, chunks) for job in jobs}
        self._done: set[int] = set()
        self._start, self._tenths, self._open = time.monotonic(), 0, False
        self._handlers = [
            handler
            for handler in logging.getLogger("snakemake.logging").handlers
            if handler.name == "DefaultStreamHandler"
        ]
        for handler in self._handlers:
            handler.filters.insert(0, self)

    def filter(self, record: logging.LogRecord) -> bool:
        event = str(getattr(record, "event", ""))
        if event == "job_finished":
            self._done.add(getattr(record, "job_id", -1))
            self._show()
        elif event == "job_started" and not self._done and sys.stderr.isatty():
            self._show()
        if shown := record.levelno >= logging.WARNING:
            self._end_line()
        return shown

    def _show(self) -> None:
        share = sum(self._work.get(job, 0) for job in self._done) / (sum(self._work.values()) or 1)
        spent = time.monotonic() - self._start
        line = f"{len(self._done)} of {len(self._work)} steps"
        line += f", {share:.0%} of the work in {_clock(spent)}"
        if 0.15 < share < 0.999:  # the first jobs all end late, as they share the cores
            line += f", about {_clock(spent * (1 - share) / share)} left"
        if sys.stderr.isatty():
            print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)
            self._open = True
        elif int(10 * share) > self._tenths or len(self._done) == len(self._work):
            self._tenths = int(10 * share)
            print(line, file=sys.stderr, flush=True)

    def _end_line(self) -> None:
        if self._open:
            print(file=sys.stderr)
        self._open = False

    def close(self) -> None:
        self._end_line()
        for handler in self._handlers:
            handler.removeFilter(self)


def _work(job: Any, chunks: dict[str, int]) -> float:
    names = dict(job.wildcards.items())
    if "first" not in names:
        return _SMALL_JOB
    return max((int(names["end"]) - int(names["first"])) / chunks[names["study"]], _SMALL_JOB)


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def print_findings(report: Path) -> None:
    width, lines = min(shutil.get_terminal_size().columns, 100), [""]
    for finding in re.findall(r"<li>(.*?)</li>", report.read_text("utf-8"), re.DOTALL):
        text = " ".join(html.unescape(finding).split())
        lines.append(textwrap.fill(text, width, initial_indent="- ", subsequent_indent="  "))
    print(*lines, f"\nThe report: {report.resolve()}\n", sep="\n", file=sys.stderr)
