"""pysimulators and pyoperators as QUBIC's software runs them: with the inverse coverage as the
preconditioner. fixtures/adapters must be on PYTHONPATH."""
from __future__ import annotations

import numpy as np
import pyoperators as po

import polymap_client
from polymap_client import Array, Observation, Stop
from pysimulators_pcg import acquisition, mend_build


class Peer:
    name = "pysimulators-coverage"
    capabilities = ("polarization", "detectors")
    domain = {"noEmptyBins": True, "polarizedOnly": True}

    def solve(self, observation: Observation, tod: Array, stop: Stop) -> tuple[Array, int]:
        h, weights = acquisition(observation), observation.weights.ravel() / observation.sigma**2
        inverse_noise, coverage = po.DiagonalOperator(weights), h.T(weights)[:, 0]
        inverse = np.divide(1, coverage, out=np.zeros_like(coverage), where=coverage > 0)
        # Q and U each have half the weight of I.
        preconditioner = po.DiagonalOperator(np.outer(inverse, [1, 2, 2]))
        solution = po.pcg(
            h.T(inverse_noise(h)), h.T(inverse_noise(tod.ravel())), M=preconditioner,
            tol=stop.tolerance, maxiter=stop.max_iterations,
        )
        return solution["x"].T.ravel(), solution["nit"]


if __name__ == "__main__":
    mend_build()
    polymap_client.serve(Peer())
