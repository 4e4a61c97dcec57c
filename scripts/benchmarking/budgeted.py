"""Runs iba within a budget, and measures its time, resident set and scratch space. Needs Linux."""

import json
import os
import resource
import select
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

MEGABYTE = 1 << 20
POLL_SECONDS = 0.1
COLD = Path(__file__).resolve().parent.parent / "cold.py"


@dataclass
class Run:
    """Sizes are in bytes."""

    budget: int | None
    seconds: float = 0
    peak: int = 0
    scratch: int = 0
    piped: int = 0
    result: dict[str, Any] = field(default_factory=dict)
    traffic: str = ""

    def __str__(self) -> str:
        budget = f"{self.budget // MEGABYTE} MiB" if self.budget else "default"
        disk = self.traffic or f"scratch {self.scratch // MEGABYTE} MiB"
        return f"budget {budget}, peak {self.peak // MEGABYTE} MiB, {disk}, {self.seconds:.1f} s"


class Program:
    def __init__(self, path: str, scratch: str | None) -> None:
        self.path = path
        self.flags = ["--quiet"] + (["--scratch", scratch] if scratch else [])

    def command(self, arguments: list[str], budget: int | None) -> list[str]:
        return [self.path, *arguments, *(["--memory", str(budget)] if budget else []), *self.flags]

    def start(
        self, arguments: list[str], budget: int | None, output: int | IO[bytes]
    ) -> subprocess.Popen[bytes]:
        def limit() -> None:
            if budget:
                resource.setrlimit(resource.RLIMIT_DATA, (2 * budget, 2 * budget))

        return subprocess.Popen(
            self.command(arguments, budget),
            stdin=subprocess.PIPE,
            stdout=output,
            preexec_fn=limit,  # noqa: PLW1509 - this script has one thread
        )

    def run(self, arguments: list[str], budget: int | None) -> Run:
        """Runs a stage that prints JSON or nothing."""
        run, begin = Run(budget), time.monotonic()
        with tempfile.TemporaryFile() as output:
            finish(self.start(arguments, budget, output), run)
            run.seconds, run.result = time.monotonic() - begin, parse(output)
        return run

    def describe(self, arguments: list[str], budget: int | None) -> Run:
        """Runs a stage that writes a stream, and pipes that into `info`."""
        run, begin = Run(budget), time.monotonic()
        with tempfile.TemporaryFile() as output:
            stage = self.start(arguments, budget, subprocess.PIPE)
            info = self.start(["info", "--json"], 16 * MEGABYTE, output)
            assert stage.stdout and info.stdin
            while not select.select([stage.stdout], [], [], POLL_SECONDS)[0]:
                run.scratch = max(run.scratch, scratch_bytes(stage.pid))
            while moved := os.splice(stage.stdout.fileno(), info.stdin.fileno(), MEGABYTE):
                run.piped += moved
            finish(stage, run)
            finish(info, Run(None))
            run.seconds, run.result = time.monotonic() - begin, parse(output)
        return run

    def cold(self, arguments: list[str], budget: int) -> Run:
        """Runs a stage with a file cache as large as its budget."""
        cache = [sys.executable, str(COLD), str(budget // MEGABYTE)]
        command = [*cache, *self.command(arguments, budget)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{command!r} ended with status {done.returncode}:\n{done.stderr}")
        figures = json.loads(done.stderr.splitlines()[-1])
        return Run(
            budget,
            figures["seconds"],
            figures["peak_mib"] * MEGABYTE,
            result=json.loads(done.stdout),
            traffic=f"read {figures['read_mib']} MiB, wrote {figures['written_mib']} MiB",
        )


def parse(output: IO[bytes]) -> dict[str, Any]:
    output.seek(0)
    return dict(json.loads(output.read() or "{}"))


def scratch_bytes(pid: int) -> int:
    """The space of the files without a name that a process has open."""
    total = 0
    with suppress(OSError):
        for link in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(OSError):
                about = link.stat()
                total += 512 * about.st_blocks * (about.st_nlink == 0)
    return total


def finish(process: subprocess.Popen[bytes], run: Run) -> None:
    """Waits for a stage, and notes its peaks."""
    assert process.stdin
    process.stdin.close()
    ended = os.pidfd_open(process.pid)
    while not select.select([ended], [], [], POLL_SECONDS)[0]:
        run.scratch = max(run.scratch, scratch_bytes(process.pid))
    os.close(ended)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{process.args!r} ended with status {process.returncode}")
    run.peak = usage.ru_maxrss * 1024
