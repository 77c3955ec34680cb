"""Measurements. Run `python -m benchmarks --help` from the checkout."""

import sys
from pathlib import Path

# The mock model and the server helpers are the tests' own.
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
