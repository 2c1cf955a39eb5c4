"""polymap from Python: `verify`, `check`, `solve` and `colors` on NumPy arrays, and pytest.

Each function runs the command of its name. docs/python.md has examples.
"""
from .command import PolymapError, Result
from .jobs import Colors, Solution, check, colors, solve
from .verification import Properties, verify

__all__ = [
    "Colors", "PolymapError", "Properties", "Result", "Solution", "check", "colors", "solve",
    "verify",
]
