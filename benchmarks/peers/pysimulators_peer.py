"""The projection of pysimulators with the conjugate gradients of pyoperators.

Each call of `solve` goes on from the last, up to `max_iterations` in all, so that the maps can be
judged on the way.
"""
from __future__ import annotations

import argparse
from typing import Any

import numpy as np
import pyoperators as po
from pyoperators.iterative.cg import PCGAlgorithm

import polymap_client
from polymap_client import Array, Observation, Stop
from pysimulators_pcg import acquisition, mend_build


class Peer:
    capabilities = ("polarization", "detectors")

    def __init__(self, preconditioned: bool) -> None:
        self.name = "pysimulators-coverage" if preconditioned else "pysimulators-plain"
        self.minimum_norm = not preconditioned
        self.preconditioned = preconditioned
        self.algorithm: Any = None

    def solve(self, observation: Observation, tod: Array, stop: Stop) -> tuple[Array, int]:
        self.algorithm = self.algorithm or self.start(observation, tod)
        maps = self.algorithm.next(stop.max_iterations - self.algorithm.niterations)
        return maps.T.ravel(), self.algorithm.niterations

    def start(self, observation: Observation, tod: Array) -> Any:
        """What `pcg` runs, with no stop of its own."""
        h, weights = acquisition(observation), observation.weights.ravel() / observation.sigma**2
        inverse_noise = po.DiagonalOperator(weights)
        preconditioner = inverse_coverage(h.T(weights)[:, 0]) if self.preconditioned else None
        normal, b = h.T(inverse_noise(h)), h.T(inverse_noise(tod.ravel()))
        return PCGAlgorithm(normal, b, tol=0, maxiter=np.iinfo(int).max, M=preconditioner)


def inverse_coverage(coverage: Array) -> Any:
    """Q and U each have half the weight of I."""
    inverse = np.divide(1, coverage, out=np.zeros_like(coverage), where=coverage > 0)
    return po.DiagonalOperator(np.outer(inverse, [1, 2, 2]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="pysimulators and pyoperators, for I, Q and U.")
    parser.add_argument("--coverage", action="store_true", help="precondition with its inverse")
    mend_build()
    polymap_client.serve(Peer(parser.parse_args().coverage))
