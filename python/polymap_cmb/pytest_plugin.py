"""Collects a `Properties` in a test module as one test for each property."""
from __future__ import annotations

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Iterator

import pytest

from .command import PolymapError, Result
from .verification import Properties, property_ids, verify


def pytest_pycollect_makeitem(collector: pytest.Collector, name: str, obj: object) -> Suite | None:
    if not isinstance(obj, Properties):
        return None
    suite: Suite = Suite.from_parent(collector, name=name)
    suite.properties = obj
    return suite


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
            self.report = Path(out, "index.html").absolute()
            options = vars(replace(self.properties, only=selected, out=out))
            try:
                self.outcome = verify(**options, quiet=True)
            except Exception as error:
                self.outcome = error
        if isinstance(self.outcome, Result):
            return self.outcome
        if isinstance(self.outcome, PolymapError):
            pytest.fail(str(self.outcome), pytrace=False)
        assert isinstance(self.outcome, Exception)
        raise self.outcome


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
