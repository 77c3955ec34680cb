"""From the paper's profiles to a table with intervals, ready for LaTeX. Each "# %%" begins a notebook's cell.

Run it as `python examples/paper_table.py FOLDER`, where FOLDER holds a folder of profiles for each topic.
"""

# %% Each rule sees 20 voters and 20 statements, and its winner is scored on the full profile.
import sys
from pathlib import Path

import vetocore

rules = ["veto_by_consumption", "borda", "schulze", "irv", "plurality"]
result = vetocore.evaluate([sys.argv[1]], rules, sample="20x20", repeats=10)

# %% Does the veto rule beat Borda? The two are paired by sample, and the unit is the profile.
print(result.compare("veto_by_consumption", "borda"))

# %% A table for \input. Its comments record the seed, the version and a hash of the profiles.
latex = result.to_latex(["rule", "profiles", "mean", "interval", "share_below_0_01"])
Path("table.tex").write_text(latex, "utf-8")
print(latex)

# %% The paper's plot, and every trial for your own analysis. In a notebook, try `result` and `result.plot()`.
result.save("cdf.pdf")
Path("trials.csv").write_text(result.to_csv(trials=True), "utf-8", newline="")
