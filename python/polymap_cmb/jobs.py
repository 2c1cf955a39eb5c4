"""`simulate`, `solve`, `check` and `colors`, on arrays."""
from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Scenario, inputs, read_maps, real, write_maps
from .command import PathLike, PolymapError, Result, flags, run, scratch
from .model import ask


@dataclass(frozen=True, eq=False)
class Simulation(Result):
    #: (Nt), or (detectors, Nt) with several.
    tod: Array = field(repr=False)
    #: Rows of (theta, phi, psi), in radians.
    pointing: Array = field(repr=False)
    #: The true sky in each bin: (Nf, Np), or (3, Nf, Np). Of a smooth sky, each pixel's mean.
    sky: Array = field(repr=False)
    #: One for each of the scenario's `externalMaps`: (Np) or (3, Np), or None if it has a file.
    external_maps: list[Array | None] = field(repr=False)
    #: With baselines, what was added to each run.
    offsets: Array | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class Solution(Result):
    """`passed` says that the solve converged, and that nothing speaks against its model.

    All maps are in RING order. Except in `maps` and `hits`, a pixel that was barely seen is NaN.
    """

    #: (Nf, Np), or (3, Nf, Np) with polarization, and zero where nothing was seen. With
    #: `solveFor`, its maps take the place of the Nf bins, here and below.
    maps: Array = field(repr=False)
    #: A row for each bin and a column for each map: `mixing @ maps` is the sky in the bins.
    mixing: Array = field(repr=False)
    #: (Nf, Np): how many peaks fell on each pixel.
    hits: Array = field(repr=False)
    #: The standard deviation of each value of `maps`. None if the noise is nothing, or not known.
    noise: Array | None = field(repr=False)
    #: With interpolation `maps` are values at the pixels' centers. These are the means over each
    #: pixel, which compare with other maps, and their noise.
    means: Array | None = field(repr=False)
    mean_noise: Array | None = field(repr=False)
    #: Between the n values of each pixel, if there are 2 to 12: a map for each pair of
    #: `np.triu_indices(n)`, as in II, IQ, IU, QQ, QU, UU.
    covariance: Array | None = field(repr=False)
    #: One color in each row, their maps and the noise of those. None with `solveFor`.
    colors: Array | None = field(repr=False)
    color_maps: Array | None = field(repr=False)
    color_noise: Array | None = field(repr=False)
    #: With baselines, the offset of each run.
    offsets: Array | None = field(repr=False)
    #: With `split`, the maps of each half of the data, along a first axis.
    halves: Array | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class Colors(Result):
    #: One color in each row, best first.
    colors: Array = field(repr=False)
    eigenvalues: Array = field(repr=False)


def simulate(
    scenario: Scenario, *, threads: int | None = None, out: PathLike | None = None,
    quiet: bool = False,
) -> Simulation:
    """The data that the scenario's instrument records of its sky."""
    with scratch() as folder:
        target = Path(out or folder / "out")
        arguments = ["simulate", *flags(threads=threads), *inputs(folder, scenario)]
        result = run(arguments, target, quiet)
        tod, pointing, sky = (np.load(target / f"{one}.npy") for one in ("tod", "pointing", "sky"))
        external = [
            None if "file" in one else read_maps(_external(target, i), sky[..., 0, :].shape)
            for i, one in enumerate(result.data["scenario"].get("externalMaps", []))
        ]
        return Simulation(
            **vars(result), tod=tod, pointing=pointing, sky=sky, external_maps=external,
            offsets=_optional(target / "true-offsets.npy"),
        )


def solve(
    scenario: Scenario, tod: ArrayLike, pointing: ArrayLike, weights: ArrayLike | None = None, *,
    external_maps: Sequence[ArrayLike | None] = (), split: str | None = None,
    sky: ArrayLike | bool = False, degrees: bool = False, wiener: float | None = None,
    threads: int | None = None, out: PathLike | None = None, quiet: bool = False,
) -> Solution:
    """The maps of `tod`. `pointing` has rows of (theta, phi, psi). `out` keeps the files.

    `external_maps` gives those of the scenario's `externalMaps` that name no file. `split` also
    maps two halves of the data: by "time", "samples" or "detectors". `sky` is a true sky for the
    report to compare with, or True for the scenario's own.
    """
    with scratch() as folder:
        truth = None if isinstance(sky, bool) else sky
        files = inputs(folder, scenario, tod=tod, pointing=pointing, weights=weights, sky=truth)
        _save_external(folder, scenario, external_maps)
        target = Path(out or folder / "out")
        options = flags(
            no_sky=sky is False or sky is None, split=split, degrees=degrees, wiener=wiener,
            threads=threads,
        )
        return _solution(run(["solve", *options, *files], target, quiet), target)


def check(
    scenario: Scenario, tod: ArrayLike, pointing: ArrayLike, weights: ArrayLike | None = None, *,
    maps: ArrayLike, mask: ArrayLike | None = None, covariance: ArrayLike | None = None,
    covariance_as: str = "covariance", external_maps: Sequence[ArrayLike | None] = (),
    degrees: bool = False, max_error: float | None = None, tolerance: float | None = None,
    threads: int | None = None, out: PathLike | None = None, quiet: bool = False,
) -> Result:
    """Judges maps that other software made of these data, and the `covariance` that it claims.

    That is laid out as in a `Solution`, or like the maps for the diagonal alone. `covariance_as`
    may say that it is an "inverse" or an "rms".
    """
    with scratch() as folder:
        files = inputs(
            folder, scenario, tod=tod, pointing=pointing, weights=weights, maps=maps, mask=mask,
            covariance=covariance,
        )
        _save_external(folder, scenario, external_maps)
        options = flags(
            covariance_as=None if covariance is None else covariance_as, degrees=degrees,
            max_error=max_error, tolerance=tolerance, threads=threads,
        )
        return run(["check", *options, *files], Path(out or folder / "out"), quiet)


def colors(scenario: Scenario, *, out: PathLike | None = None, quiet: bool = False) -> Colors:
    """The best colors of an instrument. `data` has the forecast of their noise."""
    with scratch() as folder:
        result = run(["colors", *inputs(folder, scenario)], Path(out or folder / "out"), quiet)
    basis, eigenvalues = np.array(result.data["colors"]), np.array(result.data["eigenvalues"])
    return Colors(**vars(result), colors=basis, eigenvalues=eigenvalues)


def _solution(result: Result, folder: Path) -> Solution:
    maps = np.load(folder / "maps.npy")
    count, pixels = maps.shape[-2:]
    solved_for = result.data.get("solvedFor")

    def read(name: str, shape: tuple[int, ...] = maps.shape) -> Array | None:
        path = folder / f"{name}.fits"
        return read_maps(path, shape) if path.exists() else None

    noise, halves = read("noise"), [read("half-1"), read("half-2")]
    return Solution(
        **vars(result), maps=maps, noise=noise, means=read("means"), mean_noise=read("mean-noise"),
        mixing=np.array([one["spectrum"] for one in solved_for]).T if solved_for else np.eye(count),
        hits=read_maps(folder / "hits.fits", (count, pixels)),
        covariance=read("covariance", (-1, pixels)),
        colors=None if solved_for else np.array(result.data["colors"]), color_maps=read("colors"),
        # The one color of one bin is that bin.
        color_noise=noise if count == 1 and not solved_for else read("color-noise"),
        offsets=_optional(folder / "offsets.npy"),
        halves=None if halves[0] is None else np.array(halves),
    )


def _optional(path: Path) -> Array | None:
    return np.load(path) if path.exists() else None


def _external(folder: Path, index: int) -> Path:
    """Where `simulate` writes such a map, and where the others look for it: beside the data."""
    return folder / f"external-{index}.fits"


def _save_external(folder: Path, scenario: Scenario, given: Sequence[ArrayLike | None]) -> None:
    if len(given) == 0:
        return
    described = ask(scenario, "scenario")["scenario"]
    listed, pixels = described.get("externalMaps", []), 12 * described["nside"] ** 2
    if len(given) != len(listed):
        raise PolymapError(
            f"external_maps has {len(given)} entries, but the scenario's externalMaps has "
            f"{len(listed)}. Give a map for each, or None for one that names its file."
        )
    shape = (3, pixels) if "polarization" in described else (pixels,)
    for i, (maps, one) in enumerate(zip(given, listed)):
        if maps is None:
            continue
        name = f"external_maps[{i}]"
        if "file" in one:
            raise PolymapError(f"{name} must be None, since the scenario names a file for it.")
        array = real(name, maps)
        if array.shape != shape:
            raise PolymapError(f"{name} has shape {array.shape}, but must have {shape}.")
        write_maps(_external(folder, i), np.atleast_2d(array))
