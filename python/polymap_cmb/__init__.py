"""polymap from Python: `verify`, `check`, `solve` and `colors` on NumPy arrays, and pytest.

Each function runs the command of its name. docs/python.md has examples.
"""
from typing import TYPE_CHECKING

from .command import PolymapError, Result
from .verification import Properties, verify

__all__ = [
    "Colors", "PolymapError", "Properties", "Result", "Solution", "check", "colors", "solve",
    "verify",
]

# pytest imports this package before any conftest.py, which may have settings to make before NumPy
# is loaded. So what needs NumPy is imported on first use.
if TYPE_CHECKING:
    from .jobs import Colors, Solution, check, colors, solve
else:
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import jobs
        return getattr(jobs, name)

    def __dir__():
        return sorted({*globals(), *__all__})
