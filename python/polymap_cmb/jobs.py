"""`solve`, `check` and `colors`, on arrays."""
from __future__ import annotations

import io
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Mapping, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .command import PathLike, PolymapError, Result, flags, run, scratch, write

#: A built-in name, the path of a JSON file, or its content. In that, give files by absolute paths.
Scenario = Union[PathLike, Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Solution(Result):
    """`passed` says that the solve converged."""

    #: (Nf, Np), or (3, Nf, Np) with polarization. RING, and zero where nothing was seen.
    maps: NDArray[np.float64] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Colors(Result):
    #: One color in each row, best first.
    colors: NDArray[np.float64] = field(repr=False)
    eigenvalues: NDArray[np.float64] = field(repr=False)


def solve(
    scenario: Scenario, tod: ArrayLike, pointing: ArrayLike, weights: ArrayLike | None = None, *,
    degrees: bool = False, wiener: float | None = None, threads: int | None = None,
    out: PathLike | None = None, quiet: bool = False,
) -> Solution:
    """The maps of `tod`. `pointing` has rows of (theta, phi, psi). `out` keeps the files."""
    with scratch() as folder:
        inputs = _inputs(folder, scenario, tod=tod, pointing=pointing, weights=weights)
        target = Path(out or folder / "out")
        options = flags(degrees=degrees, wiener=wiener, threads=threads)
        result = run(["solve", "--no-sky", *options, *inputs], target, quiet)
        return Solution(**vars(result), maps=np.load(target / "maps.npy"))


def check(
    scenario: Scenario, tod: ArrayLike, pointing: ArrayLike, weights: ArrayLike | None = None, *,
    maps: ArrayLike, mask: ArrayLike | None = None, degrees: bool = False,
    max_error: float | None = None, tolerance: float | None = None, threads: int | None = None,
    out: PathLike | None = None, quiet: bool = False,
) -> Result:
    """Judges maps that other software made of these data."""
    with scratch() as folder:
        inputs = _inputs(
            folder, scenario, tod=tod, pointing=pointing, weights=weights, maps=maps, mask=mask,
        )
        options = flags(degrees=degrees, max_error=max_error, tolerance=tolerance, threads=threads)
        return run(["check", *options, *inputs], Path(out or folder / "out"), quiet)


def colors(scenario: Scenario, *, out: PathLike | None = None, quiet: bool = False) -> Colors:
    """The best colors of an instrument. `data` has the forecast of their noise."""
    with scratch() as folder:
        result = run(["colors", *_inputs(folder, scenario)], Path(out or folder / "out"), quiet)
    basis, eigenvalues = np.array(result.data["colors"]), np.array(result.data["eigenvalues"])
    return Colors(**vars(result), colors=basis, eigenvalues=eigenvalues)


def _inputs(folder: Path, scenario: Scenario, **arrays: ArrayLike | None) -> list[str]:
    if isinstance(scenario, Mapping):
        scenario = write(folder / "scenario.json", json.dumps(scenario, default=_plain).encode())
    files = {name: _save(folder, name, one) for name, one in arrays.items() if one is not None}
    return [*flags(**files), "--", os.fspath(scenario)]


def _plain(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    raise PolymapError(f"A scenario cannot hold a {type(value).__name__}.")


def _save(folder: Path, name: str, given: ArrayLike) -> Path:
    array = np.asanyarray(given)
    if array.dtype.kind not in "fiub":
        raise PolymapError(f"{name} must hold real numbers, but holds {array.dtype}.")
    # float32 stays as it is, since `check` allows for its rounding.
    array = array.astype(np.float32 if array.dtype.str[1:] == "f4" else np.float64, copy=False)
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(array.mask, 0 if name in ("weights", "mask") else np.nan, array.data)
    array, header = np.ascontiguousarray(array), io.BytesIO()
    # np.save writes through C's buffer, and does not notice if the end of it is lost.
    npy: Any = np.lib.format
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(array))
    return write(folder / f"{name}.npy", header.getvalue(), array.ravel().data)
