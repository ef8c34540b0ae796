"""Call a user's method in a process of its own, so that a hang or a crash costs only one row."""

import multiprocessing
import pkgutil
import signal
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, Self

from deepo.suite.settings import FAILED

TIME_LIMIT = "time_limit"
# A method is given up for the rest of a job after this many time-outs, so that the job still ends.
MOST_TIME_OUTS, _IN_A_ROW = 10, 3


class Failure(Exception):
    """`status` is "failed" or "time_limit", and the message says more."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


class Isolated:
    """`function`, with a limit of `seconds` a call. Its process lives until it fails."""

    def __init__(self, function: Callable[..., Any], seconds: float) -> None:
        self._function, self._seconds = function, seconds
        self._process: Any = None
        self._time_outs = self._streak = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
        self._process = None

    def __call__(self, *arguments: Any) -> Any:
        if self._time_outs >= MOST_TIME_OUTS or self._streak >= _IN_A_ROW:
            raise Failure(TIME_LIMIT, f"not tried, after {self._time_outs} time-outs in this job")
        if not self._process:
            self._start()
        try:
            self._pipe.send(arguments)
            if not self._pipe.poll(min(self._seconds, 1e6)):
                self.__exit__()
                self._time_outs, self._streak = self._time_outs + 1, self._streak + 1
                raise Failure(TIME_LIMIT, f"no answer within {self._seconds:g} s")
            self._streak = 0
            result, error = self._pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join(1)
            code = self._process.exitcode or 0
            self.__exit__()
            how = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            raise Failure(FAILED, f"the interpreter crashed: {how}") from None
        if error:
            raise Failure(FAILED, error)
        return result

    def _start(self) -> None:
        context = multiprocessing.get_context("fork")  # so a restart takes milliseconds
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=self._serve, args=(far_end,))
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._process.start()
        far_end.close()

    def _serve(self, pipe: Connection) -> None:
        self._pipe.close()
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        while True:
            try:
                arguments = pipe.recv()
            except EOFError:
                return
            signal.alarm(int(min(self._seconds, 1e6)) + 5)  # ends it even if the job was killed
            try:
                pipe.send((self._function(*arguments), ""))
            except (Exception, SystemExit) as error:
                pipe.send((None, f"{type(error).__name__}: {error}"))
            signal.alarm(0)


def call_by_path(path: str, *arguments: Any) -> Any:
    """The module is imported only here, so that a broken one is a failed row too."""
    return pkgutil.resolve_name(path)(*arguments)
