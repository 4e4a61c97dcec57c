"""The build backend: maturin's, with the `iba` program added to the wheel.

Maturin builds a module or a program, but not both. So this builds the program first, and leaves it
where maturin finds a wheel's scripts. The two share one build of the library. On Linux with glibc,
both are linked by Zig against an old glibc, which makes the wheel a portable one.

`pip wheel . --config-settings profile=dev` chooses another of cargo's profiles.
"""

import contextlib
import importlib.util
import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import maturin

Settings = Mapping[str, Any] | None

GLIBC = "2.17"
# `tool.maturin.data`. It exists only during a build, so that maturin alone stops at once, and does
# not make a wheel without the program.
STAGE = Path("python/staged-by-pip")

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


@contextlib.contextmanager
def _stage() -> Iterator[None]:
    if shutil.which("cargo") is None:
        sys.exit("building iba needs Rust 1.88 or later (https://rustup.rs); a wheel needs none")
    (STAGE / "scripts").mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        shutil.rmtree(STAGE)


def _portable_linker() -> Path | None:
    """A script that links with Zig, if this is a system for manylinux wheels."""
    if platform.libc_ver()[0] != "glibc" or importlib.util.find_spec("ziglang") is None:
        return None
    target = shlex.quote(f"{platform.machine()}-linux-gnu.{GLIBC}")
    script = STAGE.with_name("linker-for-pip").absolute()
    script.write_text(
        f"#!/bin/sh\nexport CARGO_ZIGBUILD_PYTHON_PATH={shlex.quote(sys.executable)}\n"
        f'exec maturin zig cc -- -target {target} "$@"\n'
    )
    script.chmod(0o755)
    return script


def _build_program(profile: str, flags: list[str]) -> Path:
    command = ["cargo", "rustc", "--locked", "--bin", "iba", "--profile", profile]
    command += ["--message-format", "json-render-diagnostics", "--", *flags]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    [program] = filter(None, (json.loads(line).get("executable") for line in output.splitlines()))
    return Path(program)


@contextlib.contextmanager
def _with_program(settings: Settings, is_portable: bool) -> Iterator[Settings]:
    """Stages the program, and gives the settings that build the module to match."""
    profile = (settings or {}).get("profile", "release")
    linker = _portable_linker() if is_portable else None
    # These reach only the last step of each build. All else is as cargo builds it anyway.
    flags = [f"-Clinker={linker}"] if linker else []
    policy = f"manylinux_{GLIBC.replace('.', '_')}" if linker else "off"
    try:
        with _stage():
            shutil.copy(_build_program(profile, [*flags, "-Cstrip=symbols"]), STAGE / "scripts")
            arguments = ["--profile", profile, "--compatibility", policy, "--", *flags]
            yield {"maturin.build-args": arguments}
    finally:
        if linker:
            linker.unlink()


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    with _with_program(config_settings, is_portable=True) as settings:
        return maturin.build_wheel(wheel_directory, settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    with _with_program(config_settings, is_portable=False) as settings:
        return maturin.build_editable(wheel_directory, settings, metadata_directory)


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    with _stage():
        return maturin.build_sdist(sdist_directory, config_settings)


def prepare_metadata_for_build_wheel(
    metadata_directory: str, config_settings: Settings = None
) -> str:
    with _stage():
        return maturin.prepare_metadata_for_build_wheel(metadata_directory)


prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel
