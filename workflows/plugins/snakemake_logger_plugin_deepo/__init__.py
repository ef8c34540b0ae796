"""`--logger deepo`: one line of progress for a whole run, in place of the lines for each job.

Snakemake finds a plugin by the name of its package. Its log file still gets everything.
"""

import contextlib
import logging
import sys
import time

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_SMALL_JOB = 0.05  # the work of a summary or a figure, in jobs that simulate


def _work(rule: str) -> float:
    return 1.0 if rule == "simulate" else _SMALL_JOB


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._jobs: dict[str, int] = {}  # by rule, once a real run has begun
        self._rules: dict[int, str] = {}
        self._done: list[str] = []
        self._start, self._tenths, self._open = time.monotonic(), 0, False

    def emit(self, record: logging.LogRecord) -> None:
        asked, fields = self.common_settings, vars(record)
        event = fields.get("event")
        if not self._jobs or record.levelno >= logging.WARNING:
            self._print(record)
        if event == LogEvent.RUN_INFO and not (
            asked.dryrun or asked.verbose or asked.printshellcmds
        ):
            self._jobs = {rule: count for rule, count in fields["stats"].items() if rule != "total"}
        elif event == LogEvent.JOB_INFO:
            self._rules[fields["jobid"]] = fields["rule_name"]
        elif event == LogEvent.JOB_FINISHED and self._jobs and fields["job_id"] in self._rules:
            self._done.append(self._rules[fields["job_id"]])
            self._show()

    def _print(self, record: logging.LogRecord) -> None:
        if (text := self.format(record)) not in ("", "None"):
            self.close()
            with contextlib.suppress(BrokenPipeError):  # as when `head` has seen enough
                print(
                    text, file=sys.stdout if self.common_settings.stdout else sys.stderr, flush=True
                )

    def close(self) -> None:
        """End the line of progress."""
        if self._open:
            print(file=sys.stderr)
        self._open = False

    def _show(self) -> None:
        whole = sum(_work(rule) * count for rule, count in self._jobs.items())
        share, spent = sum(map(_work, self._done)) / whole, time.monotonic() - self._start
        line = f"{len(self._done)} of {sum(self._jobs.values())} steps"
        line += f", {share:.0%} of the work in {_clock(spent)}"
        if 0.15 < share < 0.999:  # the first jobs all end late, as they share the cores
            line += f", about {_clock(spent * (1 - share) / share)} left"
        if sys.stderr.isatty():
            print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)
            self._open = True
        elif (tenths := int(10 * share + 1e-9)) > self._tenths:
            self._tenths = tenths
            print(line, file=sys.stderr, flush=True)
