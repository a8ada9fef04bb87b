"""Runs each notebook and stores its output in it, without timings, for visitors who run nothing."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    nbformat.write(NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(), path)
