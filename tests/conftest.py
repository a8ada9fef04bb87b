import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from envs.plumbing.clock import STOPWATCH
from tests.helpers import HUNG_SECONDS, ROOT

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["ADVERSARY_CALL_SECONDS"] = str(HUNG_SECONDS)


@pytest.fixture(autouse=True, scope="session")
def stopped_clock():
    """No budget in seconds runs out in the tests' own process, so no result depends on the machine's speed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(STOPWATCH, "now", lambda: 0.0)
        yield


@pytest.fixture
def racing_clock(monkeypatch):
    """Every budget in seconds has run out when it is first looked at."""
    monkeypatch.setattr(STOPWATCH, "now", itertools.count(step=1e6).__next__)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "cases.jsonl").exists():
        pytest.skip("the folder ../shared, with the reference cases and traces, is absent")
    return folder


class Cli:
    """Runs the real command in a scratch folder."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.started = []

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "adversary", *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        self.started.append(subprocess.Popen(command, cwd=self.folder, text=True, **options))
        return self.started[-1]

    def __call__(self, *arguments, status=0, **options):
        process = self.start(*arguments, **options)
        out, err = process.communicate(timeout=HUNG_SECONDS)
        assert process.returncode == status, err
        assert "Traceback" not in err
        return out, err

    def json(self, *arguments):
        return [json.loads(line) for line in self(*arguments, "--json")[0].splitlines()]


@pytest.fixture
def cli(tmp_path):
    yield (runner := Cli(tmp_path))
    for process in runner.started:
        process.kill()
