"""Collects a `Properties` in a test module as one test for each property.

pytest loads this into every suite of the environment, so it imports only the standard library.
"""
from __future__ import annotations

import fcntl
import hashlib
import json
import re
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable, Iterator, cast

import pytest

from .command import PolymapError, Result
from .verification import Properties, property_ids, verify


def pytest_pycollect_makeitem(collector: pytest.Collector, name: str, obj: object) -> Suite | None:
    # isinstance would ask the object for its class, which wakes a lazy proxy.
    if not issubclass(type(obj), Properties):
        return None
    suite: Suite = Suite.from_parent(collector, name=name)
    suite.properties = cast(Properties, obj)
    return suite


def pytest_configure_node(node: Any) -> None:
    """Tells a worker of xdist whether the tests are dealt out, or each worker is to run all."""
    node.workerinput["polymap_shares"] = node.config.getoption("dist") != "each"


pytest.hookimpl(optionalhook=True)(pytest_configure_node)


class Suite(pytest.Collector):
    """Its tests share one run of `verify`, since a cause is found from all failures together."""

    properties: Properties
    outcome: Result | Exception | None = None

    def collect(self) -> Iterator[pytest.Item]:
        self.ids = property_ids(self.properties.only)
        return (PropertyTest.from_parent(self, name=name) for name in self.ids)

    def result(self) -> Result:
        if self.outcome is None:
            selected = [item.name for item in self.session.items if item.parent is self]
            out = self.properties.out or Path("out", "pytest", re.sub(r"\W+", "-", self.nodeid))
            worker = getattr(self.config, "workerinput", {})
            if worker.get("polymap_shares") is False:
                out = Path(out, worker["workerid"])
            self.report = Path(out, "index.html").absolute()
            options = vars(replace(self.properties, only=selected, out=out))
            run = partial(verify, **options, quiet=True)
            try:
                self.outcome = _once(self._shared(), run) if worker.get("polymap_shares") else run()
            except Exception as error:
                self.outcome = error
        if isinstance(self.outcome, Result):
            return self.outcome
        if isinstance(self.outcome, PolymapError):
            pytest.fail(str(self.outcome), pytrace=False)
        assert isinstance(self.outcome, Exception)
        raise self.outcome

    def _shared(self) -> Path:
        """A file of this suite and this session, which the workers on one machine all see."""
        own = self.config.getoption("basetemp", None)
        session = getattr(self.config, "workerinput")["testrunuid"]
        key = hashlib.sha256(f"{session} {self.nodeid}".encode()).hexdigest()
        return Path(Path(own).parent if own else tempfile.gettempdir(), f"polymap-{key}.json")


def _once(path: Path, run: Callable[[], Result]) -> Result:
    """The first worker to come runs it. The others wait, and read what it found."""
    with open(path, "a+", encoding="utf-8") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        lines = file.readlines()
        if lines:
            found = json.loads(lines[-1])
            if isinstance(found, str):
                raise PolymapError(found)
            return Result(**found)

        def tell(outcome: object) -> None:
            print(json.dumps(outcome), file=file, flush=True)

        tell("The worker that ran verify crashed or was stopped.")
        try:
            result = run()
        except Exception as error:
            tell(str(error) if isinstance(error, PolymapError) else repr(error))
            raise
        tell(vars(result))
        return result


class PropertyTest(pytest.Item):
    def runtest(self) -> None:
        suite = self.parent
        assert isinstance(suite, Suite)
        run = suite.result()
        results = {result["id"]: result for result in run.data["properties"]}
        result = results[self.name]
        known = result.get("knownFailure")
        if _is_new_failure(result):
            pytest.fail(_failure(result, run.data["diagnosis"], suite), pytrace=False)
        # A whole suite in which nothing passed must not look green.
        shown = run.passed or any(map(_is_new_failure, results.values()))
        if not shown and len(results) == len(suite.ids):
            pytest.fail(f"{run.verdict}\n{result['message']}", pytrace=False)
        if result["status"] == "skipped":
            pytest.skip(result["message"])
        if result["status"] != "passed":
            pytest.xfail(known)
        if known is not None:
            pytest.fail(f"This passes now. Take it off the known failures ({known}).", False)

    def reportinfo(self) -> tuple[Path, int, str]:
        # If the test's id ended in this title, pytest would print "::" for the dot in it.
        return self.path, 0, f"property {self.name}"


def _is_new_failure(result: dict[str, Any]) -> bool:
    return result["status"] in ("failed", "errored") and "knownFailure" not in result


def _failure(result: dict[str, Any], diagnosis: list[dict[str, Any]], suite: Suite) -> str:
    findings = [finding for finding in diagnosis if result["id"] in finding["explains"]]
    lines = [
        result["claim"],
        result["message"],
        *(f"{'Lead' if f.get('kind') == 'lead' else 'Cause'}: {f['message']}" for f in findings),
        "counterexample" in result and f"Case: {json.dumps(result['counterexample'])}",
        "replayCommand" in result and f"Run it again: {result['replayCommand']}",
        result.get("stderr"),
        f"Report: {suite.report}",
    ]
    return "\n".join(filter(None, lines))
