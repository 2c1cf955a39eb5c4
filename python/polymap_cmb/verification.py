"""`verify`, of a command or of an object in this process."""
from __future__ import annotations

import json
import os
import select
import shlex
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Sequence

from .command import PathLike, PolymapError, Result, flags, program, run, scratch, write


def verify(
    candidate: object, *, only: Sequence[str] = (), seed: int | None = None,
    runs: int | None = None, height: str | None = None,
    known_failures: Mapping[str, str] | None = None, call_timeout: float | None = None,
    replay: PathLike | None = None, out: PathLike | None = None, quiet: bool = False,
) -> Result:
    """Runs the properties. The options are those of the command; `out` keeps its files.

    `candidate` is a command, or what `polymap_client.serve` takes. An object is called in this
    thread, so polymap cannot end it if it hangs, and a crash in it ends this process.
    """
    command = os.fspath(candidate) if isinstance(candidate, (str, os.PathLike)) else None
    with scratch() as folder:
        known = json.dumps({"knownFailures": dict(known_failures or {})}).encode()
        arguments = ["verify", *flags(
            only=_listed(only), seed=seed, runs=runs, height=height, call_timeout=call_timeout,
            replay=replay, known_failures=write(folder / "known_failures.json", known),
        )]
        target = Path(out or folder / "out")
        # The shell command that polymap would print names a bridge, or a file, that will be gone.
        options = {"seed": seed, "runs": runs, "height": height}
        same = "".join(f", {name}={one!r}" for name, one in options.items() if one is not None)
        case = "replay={file}" if out or replay else f"only={{id}}{same}"
        again = "" if command and out else f"polymap_cmb.verify(candidate, {case})"
        if command is not None:
            arguments += flags(candidate=command)
            return run(arguments, target, quiet, POLYMAP_REPLAY_COMMAND=again)
        # The path of a socket must be short, which one in TMPDIR may not be.
        with tempfile.TemporaryDirectory(prefix="polymap-", dir="/tmp") as private:
            with socket.socket(socket.AF_UNIX) as listener:
                listener.bind(f"{private}/socket")
                listener.listen()
                bridge = str(Path(__file__).with_name("bridge.py"))
                command = shlex.join([sys.executable, "-I", "-S", bridge, listener.getsockname()])
                return run(
                    [*arguments, *flags(candidate=command)], target, quiet,
                    lambda process: _serve(candidate, listener, process),
                    POLYMAP_REPLAY_COMMAND=again,
                )


@dataclass(frozen=True, eq=False)
class Properties:
    """In a test module, `test_mine = Properties(Mine())` makes one pytest test of each property.

    The fields are the arguments of `verify`.
    """

    candidate: object
    only: Sequence[str] = ()
    seed: int | None = None
    runs: int | None = None
    height: str | None = None
    known_failures: Mapping[str, str] | None = None
    call_timeout: float | None = None
    out: PathLike | None = None


def property_ids(only: Sequence[str]) -> list[str]:
    command = [*program(), "verify", "--list", *flags(only=_listed(only))]
    listing = subprocess.run(command, capture_output=True, encoding="utf-8")
    if listing.returncode != 0:
        raise PolymapError(listing.stderr.strip())
    return [line.split("\t")[0] for line in listing.stdout.splitlines()]


def _listed(names: Sequence[str]) -> str | None:
    return (names if isinstance(names, str) else ",".join(names)) or None


def _serve(candidate: object, listener: socket.socket, process: subprocess.Popen[str]) -> None:
    """Answers each bridge that polymap starts. It starts another when it has cut a call short."""
    import polymap_client  # It loads NumPy, which the pytest plugin must not.

    while process.poll() is None:
        if not select.select([listener], [], [], 0.1)[0]:
            continue
        with listener.accept()[0] as bridge, suppress(ConnectionError):
            descriptors = socket.recv_fds(bridge, 1, 2)[1]
            for descriptor in descriptors:
                os.set_blocking(descriptor, True)
            if descriptors:
                with open(descriptors[0], "rb") as source, open(descriptors[1], "wb") as sink:
                    polymap_client._converse(candidate, source, sink)
