"""The resources of a call, and the wait for its work."""

from __future__ import annotations

import functools
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple, TypedDict

from . import _arguments, _native
from ._errors import InputWarning

_PAUSE_MS = 100
# Work that has not stopped by then waits for a pipe or for memory, and is left behind.
_GRACE_MS = 1000


class Progress(NamedTuple):
    """How far a call has come: `done` counts the `unit`s, such as states, of the `phase`."""

    phase: str
    done: int
    unit: str


class Resources(TypedDict, total=False):
    """The keywords that say what a call may use.

    Those that a model is loaded with hold for its checks, unless a check has its own.

    Attributes:
        memory: The budget, in bytes or like `"256M"`. What exceeds it goes to scratch files. By
            default, all models and automata together take half of what the machine allows.
        threads: How many work at once; by default one for each core. No result depends on it.
        scratch: The folder for scratch files; by default a temporary one that is on a disk.
        progress: Called with a `Progress` on the calling thread, up to ten times a second. If it
            raises an exception, the work stops and the call raises that.
    """

    memory: float | str | None
    threads: int | None
    scratch: str | os.PathLike[str] | None
    progress: Callable[[Progress], object] | None


@functools.cache
def _default_budget(_process: int) -> _native.Budget:
    return _native.Budget(None)


class Runner:
    """Checked `Resources`, which run tasks."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        for name in given.keys() - Resources.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        self._given = known = {name: value for name, value in given.items() if value is not None}
        self._process: int | None = None
        if "memory" in known:
            known["memory"] = _arguments.size("memory", known["memory"])
            if known["memory"] < 1 << 20 and not isinstance(given["memory"], str):
                warn(f"memory={known['memory']} counts bytes; write a size like '256M'")
        if "threads" in known:
            known["threads"] = _arguments.integer("threads", known["threads"], 1, 32)
        if "scratch" in known:
            known["scratch"] = Path(_arguments.path("scratch", known["scratch"])).absolute()
            if not known["scratch"].is_dir():
                raise ValueError(f"scratch must be a folder, and {known['scratch']} is none")
        if "progress" in known and not callable(known["progress"]):
            raise _arguments.wrong_type("progress", "callable", known["progress"])

    def overridden(self, given: Mapping[str, Any]) -> Runner:
        """These resources, but for those that are given."""
        if not given:
            return self
        # As text, a size gets no second warning.
        kept = {name: str(v) if name == "memory" else v for name, v in self._given.items()}
        runner = Runner({**kept, **given})
        if "memory" not in given:
            runner._adopt(self._ready()[0])
        return runner

    def run(self, start: Callable[..., _native.Task], *arguments: object) -> Any:
        """Starts a task with the budget as its last argument, and waits for its result."""
        callback = self._given.get("progress")
        task = start(*arguments, self._ready()[1])
        try:
            while True:
                has_ended = task.wait(_PAUSE_MS)
                for message in task.warnings():
                    warn(message)
                if callback is not None and (report := task.progress()):
                    callback(Progress(*report))
                if has_ended:
                    return task.result()
        finally:
            task.stop()
            task.wait(_GRACE_MS)

    def _ready(self) -> tuple[_native.Budget, _native.Budget]:
        """The memory alone, and with threads and folder. A forked process needs its own pool."""
        if self._process != os.getpid():
            memory = self._given.get("memory")
            self._adopt(_native.Budget(memory) if memory else _default_budget(os.getpid()))
        return self._budgets

    def _adopt(self, memory: _native.Budget) -> None:
        self._budgets = memory, memory.varied(*map(self._given.get, ("threads", "scratch")))
        self._process = os.getpid()


def warn(message: str) -> None:
    """Warns on behalf of the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
