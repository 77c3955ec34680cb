import argparse
import importlib
import os
import platform
from pathlib import Path

PARTS = [
    "scoring",
    "estimate",
    "red_dwarf",
    "questions",
    "polls",
    "model",
    "mediation",
    "server",
    "poll_server",
    "pages",
    "growth",
    "scale",
    "locks",
    "cancelling",
    "paper",
    "elections",
    "coverage",
    "executors",
    "camps",
    "copies",
]

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Print the figures in docs/, as Markdown.")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
parser.add_argument("--data", type=Path, help="the folder of reference data, with paper/, preflib/ and polis/")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"unknown part {unknown.pop()}")
print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
for part in arguments.parts or PARTS:
    print(f"\n## {part}\n", flush=True)
    if part in ("paper", "copies", "elections") and not arguments.data:
        print("Skipped: this needs --data.")
    else:
        importlib.import_module(f"benchmarks.{part}").main(arguments.data)
