"""Lets polymap test a map-maker written in Python. It needs only NumPy.

Write a class with any of the methods below, and hand an instance to `serve`::

    import polymap_client

    class Mine:
        name = "mine"
        precision = "float64"   # or "float32"
        minimum_norm = True     # its maps have no part in the null space
        capabilities = ()       # "detectors", "polarization", "correlated-noise", "wiener"

        def forward(self, observation, signal): ...

    polymap_client.serve(Mine())

Then run `polymap verify --candidate "python3 mine.py"`. A signal has shape (Nf, Np), and data
have shape (Nt,). docs/protocol.md defines each operation.

    pixelize(nside, theta, phi)                              -> RING pixels
    pattern_peaks(pattern, wavelength, nside)                -> rows of (x, y, weight)
    forward(observation, signal)                             -> data
    adjoint(observation, tod)                                -> signal
    solve(observation, tod, stop)                            -> signal, or (signal, iterations)
    solve_many(observation, tods, stop)                      -> a list of what solve gives
    filter(observation, signal, stop)                        -> signal
    harmonic_blocks(experiment)                              -> (lmax + 1, Nf, Nf)
    colors(experiment)                                       -> (eigenvalues, colors as rows)
    color_maps(colors, signal)                               -> (colors, Np)
    covariance_row(observation, colors, color, pixel, stop)  -> (colors, Np)

With the capability "wiener", `solve` is sometimes given the keyword `prior_rms` too.
"""
from __future__ import annotations

import faulthandler
import json
import os
import resource
import sys
import time
import traceback
from dataclasses import dataclass, fields
from typing import Any, BinaryIO, Callable, Dict

import numpy as np
from numpy.typing import NDArray

__all__ = ["Array", "Experiment", "Observation", "Pattern", "Stop", "serve"]

Array = NDArray[np.float64]
_Message = Dict[str, Any]  # The fields of a header, and the arrays by name.

_METHODS = {
    "pixelize": "pixelize", "patternPeaks": "pattern_peaks", "forward": "forward",
    "adjoint": "adjoint", "solve": "solve", "solveMany": "solve_many", "filter": "filter",
    "harmonicBlocks": "harmonic_blocks", "colors": "colors", "colorMaps": "color_maps",
    "covarianceRow": "covariance_row",
}


@dataclass(frozen=True, eq=False)
class Observation:
    """Everything that fixes the matrices A and N.

    Successive calls on an equal observation get the same object, so a function of it that is
    marked `@functools.lru_cache(maxsize=1)` builds its matrix only once.
    """

    nside: int
    #: For each detector and each bin, rows of (x, y, weight). A bin may have no rows.
    beams: list[list[Array]]
    #: Rows of (theta, phi, psi), in radians.
    pointing: Array
    sigma: float
    #: Shaped like the data: N^-1 is weights / sigma^2. Where one is 0, the data may hold NaN.
    weights: Array
    #: (knee, slope). Only with the capability "correlated-noise".
    correlation: tuple[float, float] | None = None
    #: Shaped like the data. Only with the capability "polarization".
    polarization_angles: Array | None = None

    @property
    def beam(self) -> list[Array]:
        """The first detector's beam: the only one, without the capability "detectors"."""
        return self.beams[0]

    @property
    def signal_shape(self) -> tuple[int, ...]:
        """(Nf, Np), or (3, Nf, Np) with polarization."""
        stokes = () if self.polarization_angles is None else (3,)
        return (*stokes, len(self.beam), 12 * self.nside**2)

    @property
    def data_shape(self) -> tuple[int, ...]:
        """(Nt,), or (detectors, Nt) with several."""
        return self.weights.shape


@dataclass(frozen=True)
class Stop:
    """Stop once norm(b - A^T N^-1 A s) <= tolerance * norm(b), or after max_iterations."""

    tolerance: float
    max_iterations: int


@dataclass(frozen=True)
class Pattern:
    """`kind` is "interferometer-2d", "interferometer-1d" or "great-circle" (no envelope)."""

    kind: str
    cutoff: float
    envelope: float | None


@dataclass(frozen=True, eq=False)
class Experiment:
    """`samples` orientations of a beam, spread evenly over all rotations, with white noise."""

    beam: list[Array]
    samples: float
    sigma: float
    lmax: int


def serve(candidate: object) -> None:
    """Answers polymap's calls until it has no more. Whatever is printed goes to stderr."""
    if sys.stdin.isatty():
        sys.exit(f'polymap runs this file: polymap verify --candidate "python3 {sys.argv[0]}"')
    source, sink = _take_standard_streams()
    faulthandler.enable()
    if isinstance(candidate, type):
        candidate = candidate()
    observation = None
    while (call := _read(source)) is not None:
        if call["type"] == "hello":
            _write(sink, _hello(candidate), {})
            continue
        if "pointing" in call:
            observation = call["observation"] = _observation(call, observation)
        _write(sink, *_answer(candidate, call))


def _take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keeps stdin and stdout for the protocol, out of reach even of native libraries."""
    source, sink = open(os.dup(0), "rb"), open(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout.flush()
    sys.stdout = sys.stderr
    return source, sink


def _read(source: BinaryIO) -> _Message | None:
    arrays: _Message = {}
    for line in source:
        header = json.loads(line)
        if header["type"] != "array":
            return {**header, **arrays}
        raw = np.empty(8 * int(np.prod(header["shape"])), dtype=np.uint8)
        if source.readinto(raw) != raw.size:  # type: ignore[attr-defined]
            break
        arrays[header["name"]] = raw.view("<f8").reshape(header["shape"])
    return None


def _write(sink: BinaryIO, header: _Message, arrays: dict[str, Array]) -> None:
    def write_line(content: _Message) -> None:
        sink.write(f"@polymap {json.dumps(content)}\n".encode())

    for name, values in arrays.items():
        write_line({"type": "array", "name": name, "shape": values.shape})
        sink.write(values.tobytes())
    write_line(header)
    sink.flush()


def _hello(candidate: object) -> _Message:
    capabilities = getattr(candidate, "capabilities", ())
    return {
        "type": "hello",
        "protocol": 1,
        "name": str(getattr(candidate, "name", type(candidate).__name__)),
        "operations": [
            name for name, method in _METHODS.items() if callable(getattr(candidate, method, None))
        ],
        "precision": getattr(candidate, "precision", "float64"),
        "minimumNorm": bool(getattr(candidate, "minimum_norm", False)),
        "capabilities": [capabilities] if isinstance(capabilities, str) else list(capabilities),
    }


def _beams(call: _Message) -> list[list[Array]]:
    peaks, owners = call["peaks"], call.get("peakDetectors", 0)
    return [
        [peaks[(peaks[:, 0] == f) & (owners == detector), 1:] for f in range(call["bins"])]
        for detector in range(call.get("detectors", 1))
    ]


def _observation(call: _Message, last: Observation | None) -> Observation:
    shape = (call["detectors"], call["samples"]) if "detectors" in call else (call["samples"],)
    new = Observation(
        nside=call["nside"],
        beams=_beams(call),
        pointing=call["pointing"],
        sigma=float(call["sigma"]),
        weights=call["weights"] if "weights" in call else np.ones(shape),
        correlation=(float(call["knee"]), float(call["slope"])) if "knee" in call else None,
        polarization_angles=call.get("polarizationAngles"),
    )
    # One that the candidate has edited in place is no longer equal, and so is not used again.
    if last and all(_equal(getattr(last, f.name), getattr(new, f.name)) for f in fields(new)):
        return last
    return new


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, list):
        return len(a) == len(b) and all(map(_equal, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    return bool(a == b)


def _stop(call: _Message) -> Stop:
    return Stop(float(call["tolerance"]), call["maxIterations"])


def _experiment(call: _Message) -> tuple[Experiment]:
    return (Experiment(_beams(call)[0], call["samples"], float(call["sigma"]), call["lmax"]),)


_ARGUMENTS: dict[str, Callable[[_Message], tuple[object, ...]]] = {
    "pixelize": lambda c: (c["nside"], c["theta"], c["phi"]),
    "patternPeaks": lambda c: (
        Pattern(c["pattern"], c["cutoff"], c.get("envelope")), float(c["wavelength"]), c["nside"]
    ),
    "forward": lambda c: (c["observation"], c["signal"]),
    "adjoint": lambda c: (c["observation"], c["tod"]),
    "solve": lambda c: (c["observation"], c["tod"], _stop(c)),
    "solveMany": lambda c: (c["observation"], c["tods"], _stop(c)),
    "filter": lambda c: (c["observation"], c["signal"], _stop(c)),
    "harmonicBlocks": _experiment,
    "colors": _experiment,
    "colorMaps": lambda c: (c["colors"], c["signal"]),
    "covarianceRow": lambda c: (c["observation"], c["colors"], c["color"], c["pixel"], _stop(c)),
}


def _answer(candidate: object, call: _Message) -> tuple[_Message, dict[str, Array]]:
    operation = call["type"]
    arguments = _ARGUMENTS[operation](call)
    keywords = {"prior_rms": float(call["priorRms"])} if "priorRms" in call else {}
    failure = {"type": "error", "id": call["id"]}
    start, cpu_start = time.perf_counter(), time.process_time()
    try:
        result = getattr(candidate, _METHODS[operation])(*arguments, **keywords)
    except Exception as error:
        traceback.print_exc()
        return {**failure, "message": f"{type(error).__name__}: {error}"[:2000]}, {}
    reply = {
        "type": "reply",
        "id": call["id"],
        "computeSeconds": time.perf_counter() - start,
        "cpuSeconds": time.process_time() - cpu_start,
        "peakMemoryBytes": _peak_memory(),
    }
    try:
        return reply, _reply_arrays(operation, result)
    except (TypeError, ValueError) as error:
        return {**failure, "message": str(error)[:2000], "badReply": True}, {}


def _reply_arrays(operation: str, result: Any) -> dict[str, Array]:
    if operation == "colors":
        if not isinstance(result, (tuple, list)) or len(result) != 2:
            raise TypeError(f"it returned {_describe(result)}, not (eigenvalues, colors).")
        return {"eigenvalues": _real(result[0]), "result": _real(result[1])}
    if operation == "solve" and _has_iterations(result):
        return {"result": _real(result[0]), "iterations": _real([result[1]])}
    if operation == "solveMany" and isinstance(result, (tuple, list)) and result:
        if all(map(_has_iterations, result)):
            maps, iterations = zip(*result)
            return {"result": _real(maps), "iterations": _real(iterations)}
    return {"result": _real(result)}


def _has_iterations(result: object) -> bool:
    return isinstance(result, tuple) and len(result) == 2 and np.isscalar(result[1])


def _real(result: object) -> Array:
    array = np.asarray(result)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"it returned {_describe(result)}, not an array of real numbers.")
    return array.astype("<f8", copy=False)


def _describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    return "None" if value is None else f"a {type(value).__name__}"


def _peak_memory() -> int:
    """In bytes. On Linux, ru_maxrss starts at the size of the parent, so it comes second."""
    try:
        with open("/proc/self/status", "rb") as status:
            return 1024 * int(status.read().split(b"VmHWM:")[1].split()[0])
    except (OSError, IndexError):
        unit = 1 if sys.platform == "darwin" else 1024
        return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
