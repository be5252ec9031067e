"""One running copy of the program."""

import contextlib
import os
import select
import shutil
import signal
import subprocess
import tempfile
import time
import warnings
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_powheg._scratch import Scratch

Floats = NDArray[np.float64]

_LOG_LINES, _LOG_BYTES = 20, 8192
# Doubles of memory that the program shares: the point in hand, a count of points, then results.
_SHARED = 2**18
# A point that takes so many seconds is worth a word, long before the timeout ends the run.
_SUSPICIOUS = 120.0
_NOT_OURS = (
    "If the log shows no fault of the input, the program was built without mintframe's Fortran: "
    "run mintframe-powheg on its folder, and make again."
)
_TRAPPED = "If it is built without -ffpe-trap, such a point counts as zero, with a warning."


@attrs.frozen
class Launch:
    """The program, the folder whose files it may read, and the ``files`` that it gets besides.

    It may take ``timeout`` seconds to set itself up, and as long for a point. Its log goes to
    ``logs``, if that is given.
    """

    program: Path
    beside: Path
    files: Mapping[str, str]
    timeout: float
    logs: Path | None


class Child:
    """``greeting`` is its first message, which took ``start_up`` seconds."""

    def __init__(self, launch: Launch) -> None:
        self._launch, self._cleanup, began = launch, contextlib.ExitStack(), time.monotonic()
        try:
            self._start()
            if not self._speaks_within(launch.timeout):
                raise self._failure(f"gave no answer in {launch.timeout:g} seconds", _NOT_OURS)
            if (greeting := self._received()) is None:
                raise self._failure(f"{self._end()} before it answered", _NOT_OURS)
        except BaseException:
            self.close()
            raise
        self.greeting, self.start_up = greeting, time.monotonic() - began

    def ask(self, request: Floats, points: Floats, files: Mapping[str, str]) -> Floats:
        """``points`` has what to name, for each item of the request, if the program fails on it."""
        self._scratch.write(files)
        with contextlib.suppress(BrokenPipeError):
            left = np.append(len(request), request).data.cast("B")
            while left:
                left = left[self._requests.write(left) :]
        self._wait(points)
        if (answer := self._received()) is not None:
            return answer
        end = self._end()
        trapped = self._process.returncode == -signal.SIGFPE
        raise self._failure(f"{end}{self._where(points)}", _TRAPPED if trapped else "")

    def take(self, name: str) -> str:
        """The text of a file that the program has written, which is then gone."""
        path = self._scratch.folder / name
        try:
            text = path.read_text("latin-1")
        except FileNotFoundError:
            raise self._failure(f"ended without writing {name}") from None
        path.unlink()
        return text

    def close(self) -> None:
        self._cleanup.close()

    def _speaks_within(self, seconds: float) -> bool:
        return bool(select.select([self._answers], [], [], seconds)[0])

    def _wait(self, points: Floats) -> None:
        """For as long as the program takes up new points."""
        timeout, taken, silent = self._launch.timeout, self._progress()[1], 0.0
        while not self._speaks_within(step := min(timeout - silent, _SUSPICIOUS)):
            before, taken = taken, self._progress()[1]
            silent = silent + step if taken == before else 0.0
            stuck = f"has been stuck for {silent:g} seconds{self._where(points)}"
            if silent >= timeout:
                raise self._failure(stuck, "If a point may take longer, raise the timeout.")
            if silent == _SUSPICIOUS:
                until = f"The run ends after {timeout:g} seconds of that, which is its timeout."
                message = f"powheg_stuck: {self._launch.program} {stuck}. {until}"
                warnings.warn(message, mf.MintWarning, stacklevel=1)

    def _progress(self) -> Floats:
        return np.frombuffer(os.pread(self._shared.fileno(), 16, 0))

    def _where(self, points: Floats) -> str:
        place = int(self._progress()[0])
        return f" at x = {points[place].squeeze().tolist()}" if 0 <= place < len(points) else ""

    def _start(self) -> None:
        launch, keep = self._launch, self._cleanup.enter_context
        self._scratch = keep(contextlib.closing(Scratch(launch.beside, launch.files)))
        folder = self._scratch.folder
        log, name = tempfile.mkstemp(".log", "powheg-", launch.logs or folder)
        self._log = Path(name)
        self._shared = keep(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._shared.truncate(8 * _SHARED)
        (reading, requests), (answers, writing) = os.pipe(), os.pipe()
        self._requests, self._answers = keep(open(requests, "wb", 0)), keep(open(answers, "rb"))  # noqa: SIM115
        ends = reading, writing, self._shared.fileno()
        settings = {
            "MINTFRAME_PIPES": "{} {} {} {}".format(*ends, _SHARED),
            "GFORTRAN_UNBUFFERED_PRECONNECTED": "y",
        }
        try:
            # In a session of its own, so that Ctrl-C is mintframe's to handle.
            self._process = subprocess.Popen(
                [launch.program],
                cwd=folder,
                env=os.environ | settings,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=ends,
                start_new_session=True,
            )
        except OSError as error:
            raise mf.ArgumentError(f"cannot run {launch.program}: {error.strerror}") from None
        finally:
            for end in (reading, writing, log):
                os.close(end)
        self._cleanup.callback(self._kill)
        self._scratch.guard(self._process.pid)

    def _kill(self) -> None:
        """With whatever it has started, as a script around the program does."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _received(self) -> Floats | None:
        if len(count := self._answers.read(8)) < 8:
            return None
        message = np.empty(int(np.frombuffer(count)[0]))
        return message if self._answers.readinto(message.data) == message.nbytes else None

    def _end(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        if (status := self._process.returncode) is None:
            return "closed its pipe"
        return (
            f"exited with status {status}"
            if status >= 0
            else f"died of {signal.Signals(-status).name}"
        )

    def _failure(self, what: str, advice: str = "") -> mf.MintError:
        """The log outlives the scratch folder."""
        log = self._log
        with open(log, "rb") as stream:
            stream.seek(max(log.stat().st_size - _LOG_BYTES, 0))
            lines = stream.read(_LOG_BYTES).decode(errors="replace").splitlines()
        if self._launch.logs is None:
            log = Path(shutil.copy(log, tempfile.gettempdir()))
        # Every request seeds POWHEG's generator, which says so.
        shown = [line for line in lines if line.strip() and "RM48 INITIALIZED" not in line]
        end = "".join(f"\n    {line.rstrip()}" for line in shown[-_LOG_LINES:]) or " (it is empty)"
        return mf.MintError(
            f"{self._launch.program} {what}. Its log, {log}, ends:{end}\n{advice}".strip()
        )
