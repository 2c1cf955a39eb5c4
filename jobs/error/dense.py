"""Least-squares maps, and the error that docs/check.md defines, by Cholesky's factorization.

    python3 dense.py FOLDER

It reads observation.json. Without "trials" it writes maps.f64, the maps of the data. With them it
writes errors.json. The matrices are the NumPy example's, which shares no code with the engines.
"""
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from numpy_mapmaker import System
from polymap_client import Array, Observation

#: Added to the diagonal for the maps, as a share of it. Modes weaker than this count as null.
RIDGE = 1e-12
DAMPING, FILL_DAMPING = 1e-4, 1e-4


class Problem:
    """The whitened equations, over the values of the signal that the data touch."""

    def __init__(self, observation: Observation, tod: Array) -> None:
        whole = System(observation).matrix
        self.observation, self.columns = observation, whole.shape[1]
        self.seen = np.unique(whole.indices)
        self.matrix = whole[:, self.seen].multiply(1 / observation.sigma).tocsc()
        self.data = tod / observation.sigma
        if observation.correlation is None:
            self.precision = (self.matrix.T @ self.matrix).toarray()
        else:
            parts = (self.matrix[:, i:i + 64].toarray() for i in range(0, len(self.seen), 64))
            self.precision = np.hstack([self.project(part) for part in parts])
        bins, self.pixels = len(observation.beams[0]), 12 * observation.nside**2
        gains = sum(np.array([peaks[:, 2].sum() for peaks in beam]) for beam in observation.beams)
        levels = np.concatenate([gains, np.zeros(2 * bins)])
        self.uniform = levels[self.seen // self.pixels]
        self.response = self.project(self.matrix @ self.uniform)
        self.mean_variance = 1 / (self.uniform @ self.response)

    def project(self, data: Array) -> Array:
        if self.observation.correlation is not None:
            (knee, slope), samples = self.observation.correlation, len(self.observation.pointing)
            spectrum = 1 + (knee / np.maximum(np.fft.rfftfreq(samples, 1.0), 1 / samples)) ** slope
            rows = np.fft.irfft(np.fft.rfft(data.T.reshape(-1, samples)) / spectrum, samples)
            data = rows.reshape(data.shape[::-1]).T
        return np.asarray(self.matrix.T @ data)

    def descent(self, maps: Array) -> Array:
        return self.project(self.data - self.matrix @ maps)

    def whole(self, values: Array) -> Array:
        signal = np.zeros(self.columns)
        signal[self.seen] = values
        return signal


def dense_maps(problem: Problem) -> Array:
    ridge = np.diag(RIDGE * problem.precision.diagonal().clip(problem.precision.diagonal().mean()))
    factor = linalg.cho_factor(problem.precision + ridge, overwrite_a=True)
    maps = np.zeros(len(problem.seen))
    # Solving again for what is left over takes out the ridge's bias.
    for _ in range(4):
        maps += problem.mean_variance * (problem.uniform @ problem.descent(maps)) * problem.uniform
        maps += linalg.cho_solve(factor, problem.descent(maps))
    return problem.whole(maps)


def errors(problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
    """Each trial's error in the noise that it states, and the exact noise of each color."""
    colors, depth = np.array(given["colors"]), np.array(given["depth"])
    damping = DAMPING * np.array(given["weight"])[problem.seen % problem.pixels]
    factor = linalg.cho_factor(problem.precision + np.diag(damping), overwrite_a=True)

    def evened(values: Array, pixels: Any) -> Array:
        maps = problem.whole(values).reshape(-1, len(colors), problem.pixels)[:, :, pixels]
        return np.asarray((colors @ maps * np.sqrt(depth[pixels])).reshape(-1, maps.shape[-1]))

    def error(trial: dict[str, Any]) -> float:
        """The lesser of those with the best fit of the masked cells and with the one found."""
        maps = np.array(trial["maps"], float)[problem.seen]
        masked = np.flatnonzero(np.isnan(maps))
        pixels = np.setdiff1d(np.flatnonzero(depth), problem.seen[masked] % problem.pixels)
        if len(masked) > 0:
            guess = np.array(trial["guess"])[problem.seen]
            apart = problem.whole(maps - guess).reshape(-1, problem.pixels)[:, pixels]
            offsets = np.average(apart, axis=1, weights=depth[pixels])
            maps[masked] = guess[masked] + offsets[problem.seen[masked] // problem.pixels]
            own = problem.precision[np.ix_(masked, masked)]
            own += np.diag(FILL_DAMPING * damping[masked])
            maps[masked] += linalg.solve(own, problem.descent(maps)[masked], assume_a="pos")
        found = np.array(trial["filled"])[problem.seen]
        return min(measured(own, trial, pixels, len(masked)) for own in (maps, found))

    def measured(maps: Array, trial: dict[str, Any], pixels: Any, masked: int) -> float:
        noise = np.array(trial["noise"])
        descent = problem.descent(maps)
        shift = problem.mean_variance * (problem.uniform @ descent)
        rest = descent - shift * problem.response
        correction = linalg.cho_solve(factor, rest)
        excess = correction @ rest + shift**2 / problem.mean_variance
        modes = min(trial["modes"], len(maps) - masked)
        in_mean = problem.mean_variance * np.mean(evened(problem.uniform, pixels)[0] ** 2)
        counted = correction + shift * problem.uniform / np.sqrt(1 + in_mean / noise[0] ** 2)
        over = evened(counted, pixels) / noise[:, None]
        rms, first = np.sqrt(np.mean(over**2, axis=1)), np.arange(len(over)) % len(colors) < 3
        measures = [np.sqrt(excess / modes), *rms[first], *(0.3 * rms[~first])]
        return float(max(*measures, np.abs(over[first]).max() / 10) / trial["level"])

    result: dict[str, Any] = {"errors": [error(trial) for trial in given["trials"]]}
    if given["exactNoise"]:
        without_mean = problem.mean_variance * np.outer(problem.response, problem.response)
        values, vectors = linalg.eigh(problem.precision - without_mean)
        modes = linalg.cho_solve(factor, vectors * np.sqrt(values.clip(0))).T
        squares = sum(np.mean(evened(mode, np.flatnonzero(depth)) ** 2, axis=1) for mode in modes)
        result["noise"] = np.sqrt(squares).tolist()
    return result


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
    problem = Problem(observation, tod)
    if "trials" in given:
        (folder / "errors.json").write_text(json.dumps(errors(problem, given)))
    else:
        dense_maps(problem).tofile(folder / "maps.f64")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
