"""Speed and search quality, each figure beside its baseline from the same run: `python -m benchmarks`."""
