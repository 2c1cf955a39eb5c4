"""Least-squares maps by Cholesky's factorization, as the truth for tests of the solver.

    python3 dense_maps.py FOLDER

It reads observation.json, and writes maps.f64: the maps of the data, then those of some draws of
pure noise. The matrices are the NumPy example's, which shares no code with the engines.
"""
import json
import sys
from pathlib import Path

import numpy as np
from scipy import linalg

from numpy_mapmaker import System
from polymap_client import Array, Observation

DRAWS = 8
#: Added to the diagonal, as a share of its largest entry. Modes weaker than this count as null.
RIDGE = 1e-11


def dense_maps(observation: Observation, tod: Array) -> Array:
    system = System(observation)
    seen = np.unique(system.matrix.indices)
    matrix = system.matrix[:, seen].multiply(1 / observation.sigma).tocsc()

    def filtered(columns: Array, power: float) -> Array:
        if observation.correlation is None:
            return columns
        (knee, slope), samples = observation.correlation, len(observation.pointing)
        frequencies = np.fft.rfftfreq(samples, 1.0)
        spectrum = 1 + (knee / np.maximum(frequencies, 1 / samples)) ** slope
        rows = np.fft.irfft(np.fft.rfft(columns.T.reshape(-1, samples)) * spectrum**power, samples)
        return np.asarray(rows.reshape(columns.shape[::-1]).T)

    if observation.correlation is None:
        precision = (matrix.T @ matrix).toarray()
    else:
        parts = (matrix[:, i:i + 64].toarray() for i in range(0, len(seen), 64))
        precision = np.hstack([matrix.T @ filtered(part, -1) for part in parts])
    precision[np.diag_indices(len(seen))] += RIDGE * precision.diagonal().max()
    factor = linalg.cho_factor(precision.T, overwrite_a=True)

    noise = filtered(np.random.default_rng(0).normal(size=(len(tod), DRAWS)), 0.5)
    data = np.column_stack([tod / observation.sigma, noise])
    solved = np.zeros((len(seen), 1 + DRAWS))
    # Solving again for what is left over takes out the ridge's bias.
    for _ in range(4):
        solved += linalg.cho_solve(factor, matrix.T @ filtered(data - matrix @ solved, -1))
    maps = np.zeros((1 + DRAWS, system.matrix.shape[1]))
    maps[:, seen] = solved.T
    return maps


def main(folder: Path) -> None:
    given = json.loads((folder / "observation.json").read_text())
    shape = (len(given["beams"]), -1)
    tod = np.array(given["tod"])
    observation = Observation(
        nside=given["nside"],
        beams=[[np.array(peaks) for peaks in beam] for beam in given["beams"]],
        pointing=np.reshape(given["pointing"], (-1, 3)),
        sigma=given["sigma"],
        weights=np.ones(len(tod)).reshape(shape),
        correlation=given.get("correlation"),
        polarization_angles=np.reshape(given["angles"], shape) if "angles" in given else None,
    )
    dense_maps(observation, tod).tofile(folder / "maps.f64")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
