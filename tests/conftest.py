import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import ROOT

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "adversary", *map(str, arguments)]
        return subprocess.Popen(
            command, cwd=self.folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
        )

    def __call__(self, *arguments, status=0, **options):
        process = self.start(*arguments, **options)
        out, err = process.communicate(timeout=240)
        assert process.returncode == status, err
        assert "Traceback" not in err
        return out, err

    def json(self, *arguments):
        return [json.loads(line) for line in self(*arguments, "--json")[0].splitlines()]


@pytest.fixture
def cli(tmp_path):
    return Cli(tmp_path)
