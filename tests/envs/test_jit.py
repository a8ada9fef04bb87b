import os
import subprocess
import sys


def test_the_cache_follows_a_callee_and_needs_no_home(tmp_path):
    (tmp_path / "caller.py").write_text(
        "import logging\nfrom envs.jit import kernel\nfrom callee import value\nlogging.basicConfig(level='INFO')\n"
        "@kernel\ndef twice():\n    return 2 * value()\nprint(twice())\n"
    )
    (tmp_path / "file").touch()
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "file" / "cache"), "TMPDIR": str(tmp_path)}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run(value):
        (tmp_path / "callee.py").write_text(f"from envs.jit import leaf\n@leaf\ndef value():\n    return {value}\n")
        os.utime(tmp_path / "callee.py", (1e9, 1e9))
        command = [sys.executable, "-B", "-c", "import caller"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), "Compiling" in done.stderr

    assert [run(1), run(1), run(2)] == [(2, True), (2, False), (4, True)]
