"""A scenario's beam and pointing matrix, from polymap's own engine."""
from __future__ import annotations

import os
import subprocess
import tempfile
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any, BinaryIO, cast

import numpy as np
from numpy.typing import ArrayLike

import polymap_client

from .arrays import Array, Scenario, inputs, real
from .command import PolymapError, flags, program, scratch

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


def beam(scenario: Scenario, detector: int = 0) -> list[Array]:
    """For each bin, a row of (x, y, weight) for each peak. x and y are in radians."""
    reply = ask(scenario, "beam", detector=int(detector))
    return [peaks for name, peaks in reply.items() if name.isdigit()]


def pointing_matrix(
    scenario: Scenario, pointing: ArrayLike | None = None, *, degrees: bool = False,
    threads: int | None = None,
) -> LinearOperator:
    """`A`, such that `A @ solution.maps.ravel()` is the model of `tod.ravel()`.

    It follows the scenario's `interpolation` and `solveFor`, and its scan unless `pointing` is
    given. A process applies it, and ends when the operator is dropped. So it cannot be pickled.
    """
    from scipy.sparse.linalg import LinearOperator

    with scratch() as folder:
        options = flags(degrees=degrees, threads=threads)
        engine = _Engine([*options, *inputs(folder, scenario, pointing=pointing)])
        shape = tuple(engine.ask("shape")["shape"])

    def product(kind: str, vector: ArrayLike) -> Any:
        return engine.ask(kind, x=real("A vector", vector).astype("<f8").ravel())["y"]

    return LinearOperator(
        shape, matvec=lambda maps: product("forward", maps),
        rmatvec=lambda tod: product("adjoint", tod), dtype=np.float64,
    )


def ask(scenario: Scenario, kind: str, **fields: object) -> dict[str, Any]:
    with scratch() as folder:
        return _Engine(inputs(folder, scenario)).ask(kind, None, **fields)


class _Engine:
    """A running `polymap model`."""

    def __init__(self, arguments: list[str]) -> None:
        self.owner, self.log = os.getpid(), tempfile.TemporaryFile()
        # Ctrl-C must neither end the process nor cut a message in two. So that has its own
        # session, and another thread talks to it.
        self.process = subprocess.Popen(
            [*program(), "model", *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=self.log, start_new_session=True,
        )
        self.talker = ThreadPoolExecutor(1)
        weakref.finalize(self, _end, self.process, self.log)

    def ask(self, kind: str, x: Array | None = None, **fields: object) -> dict[str, Any]:
        if os.getpid() != self.owner:
            raise PolymapError("This matrix is another process's. Make a new one after a fork.")
        header: dict[str, object] = {"type": kind, **fields}
        arrays = {} if x is None else {"x": x}
        reply = self.talker.submit(_exchange, self.process, header, arrays).result()
        if reply is None:
            status = self.process.wait()
            self.log.seek(0)
            cause = self.log.read().decode(errors="replace").strip().rpartition("polymap: ")[2]
            raise PolymapError(cause or f"polymap ended with status {status}.")
        for warning in reply["warnings"]:
            warnings.warn(warning, stacklevel=3)
        return reply


def _exchange(
    process: subprocess.Popen[bytes], header: dict[str, object], arrays: dict[str, Array],
) -> dict[str, Any] | None:
    with suppress(BrokenPipeError):
        polymap_client._write(cast(BinaryIO, process.stdin), header, arrays)
    return polymap_client._read(cast(BinaryIO, process.stdout))


def _end(process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    with suppress(BrokenPipeError), log, process:
        process.terminate()
