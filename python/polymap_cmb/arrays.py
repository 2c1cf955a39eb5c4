"""Arrays and scenarios as the files that the commands read, and their files as arrays."""
from __future__ import annotations

import io
import json
import os
from pathlib import Path
from typing import Any, Mapping, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .command import PathLike, PolymapError, flags, write

#: A built-in name, the path of a JSON file, or its content. In that, give files by absolute paths.
Scenario = Union[PathLike, Mapping[str, Any]]
Array = NDArray[np.float64]


def inputs(folder: Path, scenario: Scenario, **arrays: ArrayLike | None) -> list[str]:
    """The end of a command line: a flag for each array, and then the scenario."""
    if isinstance(scenario, Mapping):
        scenario = write(folder / "scenario.json", json.dumps(scenario, default=_plain).encode())
    files = {name: _save(folder, name, one) for name, one in arrays.items() if one is not None}
    return [*flags(**files), "--", os.fspath(scenario)]


def real(name: str, given: ArrayLike) -> NDArray[Any]:
    """Masked entries become NaN, or in weights and masks 0."""
    array = np.asanyarray(given)
    if array.dtype.kind not in "fiub":
        raise PolymapError(f"{name} must hold real numbers, but holds {array.dtype}.")
    # float32 stays as it is, since `check` allows for its rounding.
    array = array.astype(np.float32 if array.dtype.str[1:] == "f4" else np.float64, copy=False)
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(array.mask, 0 if name in ("weights", "mask") else np.nan, array.data)
    return np.ascontiguousarray(array)


def read_maps(path: Path, shape: tuple[int, ...]) -> Array:
    """The columns of a FITS file that polymap wrote, with NaN for UNSEEN."""
    from astropy.io import fits

    table, header = fits.getdata(path, header=True, memmap=False)
    maps = np.array([table[name] for name in table.names], dtype=np.float64)
    maps[maps == header["BAD_DATA"]] = np.nan
    return maps.reshape(shape)


def write_maps(path: Path, maps: NDArray[Any]) -> None:
    """Rows of I, or of I, Q and U, as healpy holds them."""
    from astropy.io import fits

    columns = [fits.Column(name, "D", array=one) for name, one in zip("IQU", maps)]
    table = fits.BinTableHDU.from_columns(columns)
    table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", POLCCONV="COSMO")
    content = io.BytesIO()
    table.writeto(content)
    write(path, content.getbuffer())


def _plain(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    raise PolymapError(f"A scenario cannot hold a {type(value).__name__}.")


def _save(folder: Path, name: str, given: ArrayLike) -> Path:
    array, header = real(name, given), io.BytesIO()
    # np.save writes through C's buffer, and does not notice if the end of it is lost.
    npy: Any = np.lib.format
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(array))
    return write(folder / f"{name}.npy", header.getvalue(), array.ravel().data)
