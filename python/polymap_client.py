"""Lets polymap test a map-maker written in Python. It needs only NumPy.

Write a class with any of the methods below, and hand an instance to `serve`::

    import polymap_client

    class Mine:
        name = "mine"
        precision = "float64"   # or "float32"
        minimum_norm = True     # its maps have no part in the null space
        capabilities = ()       # such as "detectors", "polarization" and "correlated-noise"
        domain = {}             # the cases that it handles, as in {"maxBins": 1, "onAxis": True}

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

With the capability "wiener", `solve` is sometimes given the keyword `prior_rms` too. A method
declines one case by raising `Unsupported`. Under mpirun, call `serve(Mine(), comm=MPI.COMM_WORLD)`.
"""
from __future__ import annotations

import faulthandler
import json
import os
import resource
import select
import socket
import sys
import tempfile
import time
import traceback
import zlib
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, BinaryIO, Callable, Dict, Iterator, NoReturn, Tuple

import numpy as np
from numpy.typing import NDArray

__all__ = ["Array", "Experiment", "Observation", "Pattern", "Stop", "Unsupported", "serve"]

Array = NDArray[np.float64]
_Message = Dict[str, Any]  # The fields of a header, and the arrays by name.
_Answer = Tuple[_Message, Dict[str, Array]]

_METHODS = {
    "pixelize": "pixelize", "patternPeaks": "pattern_peaks", "forward": "forward",
    "adjoint": "adjoint", "solve": "solve", "solveMany": "solve_many", "filter": "filter",
    "harmonicBlocks": "harmonic_blocks", "colors": "colors", "colorMaps": "color_maps",
    "covarianceRow": "covariance_row",
}
_LIMITS = (
    "maxBins", "maxPeaks", "maxNside", "onAxis", "positiveWeights", "unitWeights", "noEmptyBins",
    "powerOfTwoNside", "polarizedOnly", "sampleWeights", "masksPixels", "baselinesOnly",
    "baselineLengths",
)

#: How long a rank that has raised an error waits for the others to finish the call.
_STRAGGLER_SECONDS = 5


class Unsupported(Exception):
    """Raise it, with the reason, to decline one case that no `domain` rules out."""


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
    #: Shaped like the data: the share of Q and U in each. Only with the capability "efficiency".
    polarization_efficiencies: Array | None = None
    #: Rows of (length, knee, slope), end to end over the flat data. Only with "noise-stretches".
    noise_stretches: Array | None = None
    #: Runs, each with a free offset, in each detector. They sum to Nt. Only with "baselines".
    baseline_lengths: NDArray[np.int64] | None = None
    #: "nearest", or with that capability "bilinear", as in healpy's get_interp_weights.
    interpolation: str = "nearest"
    #: (Nf, Nc): each bin sees this mix of the signal's Nc maps. Only with the capability "mixing".
    mixing: Array | None = None

    @property
    def beam(self) -> list[Array]:
        """The first detector's beam: the only one, without the capability "detectors"."""
        return self.beams[0]

    @property
    def signal_shape(self) -> tuple[int, ...]:
        """(Nf, Np), or (3, Nf, Np) with polarization. With a mixing matrix, Nc stands for Nf."""
        stokes = () if self.polarization_angles is None else (3,)
        maps = len(self.beam) if self.mixing is None else self.mixing.shape[1]
        return (*stokes, maps, 12 * self.nside**2)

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


def serve(candidate: object, comm: Any = None) -> None:
    """Answers polymap's calls until it has no more. Whatever is printed goes to stderr.

    With `comm`, an mpi4py communicator, every rank must call this. Each then gets every call in
    full, and what rank 0 returns is the answer.
    """
    if sys.stdin.isatty():
        sys.exit(f'polymap runs this file: polymap verify --candidate "python3 {sys.argv[0]}"')
    if comm is None and any(os.environ.get(name, "0") != "0" for name in _RANK_VARIABLES):
        _abort(
            "it runs on several MPI ranks, but serve() was given no communicator. On every rank, "
            "call polymap_client.serve(candidate, comm=MPI.COMM_WORLD)", for_good=True,
        )
    source, sink = _take_standard_streams()
    faulthandler.enable()
    if comm is None:
        _converse(candidate, source, sink)
    else:
        _converse_on_ranks(candidate, source, sink, comm.Dup())


def _converse(candidate: object, source: BinaryIO, sink: BinaryIO) -> None:
    candidate = candidate() if isinstance(candidate, type) else candidate
    for call in _with_observations(iter(lambda: _read(source), None)):
        answer = (_hello(candidate), {}) if call["type"] == "hello" else _answer(candidate, call)
        _write(sink, *answer)


def _with_observations(calls: Iterator[_Message]) -> Iterator[_Message]:
    observation = None
    for call in calls:
        if "pointing" in call:
            observation = call["observation"] = _observation(call, observation)
        yield call


def _take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keeps stdin and stdout for the protocol, out of reach even of native libraries."""
    source, sink = open(os.dup(0), "rb"), open(os.dup(1), "wb")
    # A buffered write to a blocking descriptor is whole, or it raises an error.
    for stream in (source, sink):
        os.set_blocking(stream.fileno(), True)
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
    domain = dict(getattr(candidate, "domain", None) or {})
    for name in set(domain) - set(_LIMITS):
        raise ValueError(f"A domain has no limit {name!r}. It may have {', '.join(_LIMITS)}.")
    version = getattr(candidate, "version", None)
    return {
        **{name: np.asarray(value).item() for name, value in domain.items() if value is not None},
        **({"version": version} if isinstance(version, str) else {}),
        "watchesInputs": True,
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
        polarization_efficiencies=call.get("polarizationEfficiencies"),
        noise_stretches=call.get("noiseStretches"),
        baseline_lengths=call["baselineLengths"].astype(int) if "baselineLengths" in call else None,
        interpolation=call.get("interpolation", "nearest"),
        mixing=call.get("mixing"),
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


def _experiment(call: _Message) -> Experiment:
    return Experiment(_beams(call)[0], call["samples"], float(call["sigma"]), call["lmax"])


_PARAMETERS = {
    "pixelize": "nside theta phi", "patternPeaks": "pattern wavelength nside",
    "forward": "observation signal", "adjoint": "observation tod", "solve": "observation tod stop",
    "solveMany": "observation tods stop", "filter": "observation signal stop",
    "harmonicBlocks": "experiment", "colors": "experiment", "colorMaps": "colors signal",
    "covarianceRow": "observation colors color pixel stop",
}

#: The arguments that are not in a call as they stand.
_BUILDERS: dict[str, Callable[[_Message], object]] = {
    "pattern": lambda call: Pattern(call["pattern"], call["cutoff"], call.get("envelope")),
    "wavelength": lambda call: float(call["wavelength"]),
    "stop": _stop,
    "experiment": _experiment,
}


def _answer(candidate: object, call: _Message, reply: bool = True) -> _Answer:
    """Performs a call. Without `reply`, what the operation returns is of no interest."""
    operation = call["type"]
    arguments = {
        name: _BUILDERS[name](call) if name in _BUILDERS else call[name]
        for name in _PARAMETERS[operation].split()
    }
    keywords = {"prior_rms": float(call["priorRms"])} if "priorRms" in call else {}
    failure = {"type": "error", "id": call["id"]}
    before = _checksums(arguments)
    start, cpu_start, queued = time.perf_counter(), time.process_time(), _queued()
    try:
        result = getattr(candidate, _METHODS[operation])(*arguments.values(), **keywords)
    except Unsupported as error:
        return {**failure, "message": str(error)[:2000], "unsupported": True}, {}
    except Exception as error:
        message = f"{type(error).__name__}: {error}"[:2000]
        return {**failure, "message": message, "traceback": traceback.format_exc()[-4000:]}, {}
    header = {
        "type": "reply",
        "id": call["id"],
        "queuedSeconds": _queued() - queued,
        "computeSeconds": time.perf_counter() - start,
        "cpuSeconds": time.process_time() - cpu_start,
        "peakMemoryBytes": _peak_memory(),
        "changed": [name for name, now in _checksums(arguments).items() if now != before[name]],
    }
    try:
        return header, _reply_arrays(operation, result) if reply else {}
    except (TypeError, ValueError) as error:
        return {**failure, "message": str(error)[:2000], "badReply": True}, {}


def _checksums(arguments: dict[str, Any]) -> dict[str, object]:
    """One for each argument, and for each field of one that has fields. It takes no copy."""
    def checksum(value: object) -> object:
        if isinstance(value, list):
            return [checksum(item) for item in value]
        return zlib.crc32(value.ravel().data) if isinstance(value, np.ndarray) else None

    parts = dict(arguments)
    for name, value in arguments.items():
        if is_dataclass(value):
            parts.update({f"{name}.{f.name}": getattr(value, f.name) for f in fields(value)})
    return {name: checksum(value) for name, value in parts.items()}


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


def _queued() -> float:
    """The seconds for which this thread has waited for a core, or 0 where that is not known."""
    try:
        with open("/proc/thread-self/schedstat", "rb") as record:
            return int(record.read().split()[1]) / 1e9
    except (OSError, IndexError):
        return 0.0


# Under MPI.

_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")


def _converse_on_ranks(candidate: object, source: BinaryIO, sink: BinaryIO, comm: Any) -> None:
    try:
        candidate = candidate() if isinstance(candidate, type) else candidate
        hello = _hello(candidate)
        # From here on, no rank has anything left to write to the launcher's stdout.
        _meet(comm)
        if comm.rank == 0 and _read(source) is not None:
            source, sink = _greet(hello, source, sink)
        for call in _with_observations(iter(lambda: _broadcast(source, comm), None)):
            header, arrays = _answer(candidate, call, reply=comm.rank == 0)
            failed = header["type"] == "error"
            if not _meet(comm, _STRAGGLER_SECONDS if failed else float("inf")):
                sys.stderr.write(header.get("traceback", ""))
                _abort(f"rank {comm.rank} raised {header['message']}, and the others waited for it")
            headers = comm.gather(header)
            if comm.rank == 0:
                header = _merge(headers)
                _write(sink, header, arrays if header["type"] == "reply" else {})
    except BaseException as error:
        # At an ordinary exit, MPI would wait for the other ranks, and they for this one.
        traceback.print_exc()
        _abort(f"rank {comm.rank} raised {type(error).__name__}: {error}")


def _greet(hello: _Message, source: BinaryIO, sink: BinaryIO) -> tuple[BinaryIO, BinaryIO]:
    """Says hello, and offers a socket, which polymap takes if it is on this machine.

    Launchers mix the output of all ranks, and MPICH's gives up on much input.
    """
    with tempfile.TemporaryDirectory(prefix="polymap-", dir="/tmp") as folder:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(os.path.join(folder, "socket"))
            listener.listen()
            _write(sink, {**hello, "socket": listener.getsockname()}, {})
            if listener not in select.select([listener, source], [], [])[0]:
                return source, sink
            descriptor = listener.accept()[0].detach()
    return open(descriptor, "rb"), open(os.dup(descriptor), "wb")


def _broadcast(source: BinaryIO, comm: Any) -> _Message | None:
    """The next call, on every rank."""
    call = (_read(source) or {}) if comm.rank == 0 else {}
    _meet(comm)
    shapes = {name: value.shape for name, value in call.items() if isinstance(value, np.ndarray)}
    header, shapes = comm.bcast(({k: v for k, v in call.items() if k not in shapes}, shapes))
    for name, shape in shapes.items():
        header[name] = call[name] if comm.rank == 0 else np.empty(shape)
        comm.Bcast(header[name])
    return header or None


def _meet(comm: Any, seconds: float = float("inf")) -> bool:
    """A barrier that gives up in time, and sleeps, where MPI's own would keep a core busy."""
    barrier, start = comm.Ibarrier(), time.monotonic()
    while not barrier.Test():
        waited = time.monotonic() - start
        if waited > seconds:
            return False
        time.sleep(min(waited / 10, 0.01))
    return True


def _merge(headers: list[_Message]) -> _Message:
    """The closing line of all ranks: an error before a refusal, and that before a reply."""
    errors = [(rank, header) for rank, header in enumerate(headers) if header["type"] == "error"]
    if errors:
        rank, error = min(errors, key=lambda pair: "unsupported" in pair[1])
        return {**error, "message": f"rank {rank}: {error['message']}"}
    slowest = max(headers, key=lambda header: float(header["computeSeconds"]))
    return {
        **slowest,
        "cpuSeconds": sum(header["cpuSeconds"] for header in headers),
        "peakMemoryBytes": sum(header["peakMemoryBytes"] for header in headers),
        "changed": sorted({name for header in headers for name in header["changed"]}),
    }


def _abort(message: str, for_good: bool = False) -> NoReturn:
    """Tells polymap why it must end all ranks. stderr is the only way that every rank has."""
    line = json.dumps({"type": "abort", "message": message[:1000], "forGood": for_good})
    os.write(2, f"\n@polymap {line}\n".encode())
    # A launcher that sees a rank fail may drop the output that it still holds.
    time.sleep(2)
    os._exit(1)
