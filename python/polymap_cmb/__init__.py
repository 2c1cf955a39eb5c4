"""polymap from Python: its commands on NumPy arrays, its beams and matrices, and pytest.

docs/python.md has examples.
"""
from typing import TYPE_CHECKING

from .command import PolymapError, Result
from .verification import Properties, verify

__all__ = [
    "Colors", "PolymapError", "Properties", "Result", "Simulation", "Solution", "beam", "check",
    "colors", "pointing_matrix", "simulate", "solve", "verify",
]

# pytest imports this package before any conftest.py, which may have settings to make before NumPy
# is loaded. So what needs NumPy is imported on first use.
if TYPE_CHECKING:
    from .jobs import Colors, Simulation, Solution, check, colors, simulate, solve
    from .model import beam, pointing_matrix
else:
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import jobs, model
        return getattr(jobs if hasattr(jobs, name) else model, name)

    def __dir__():
        return sorted({*globals(), *__all__})
