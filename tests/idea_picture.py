"""Draw the picture of docs/idea.md from that page's own examples: `python tests/idea_picture.py`."""

import re

from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from support import ROOT

import vetocore as vc

PEOPLE, PREFERRED, EXCESS, ACCEPTED = "#1f4f8f", "#a9c1e0", "#e0761f", "#0b6b5d"
EPSILON_COLUMN, ACCEPTANCE_COLUMN = 1.49, 1.74


def page_profiles():
    names = {}
    for code in re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs" / "idea.md").read_text("utf-8")):
        exec(code, names)
    return names["balanced"], names["partisan"]


def draw(axes, title, profile):
    """Give each plan a row, with its strongest objection, its ε and how many accept it."""
    plans = vc.score(profile)
    winner = vc.select(profile).winner
    for row, plan in enumerate(plans):
        if plan.objection:
            people, preferred = plan.objection.voter_share, plan.objection.statement_share
            axes.barh(row, people, color=PEOPLE)
            axes.barh(row, preferred, left=people, color=PREFERRED)
            axes.barh(row, plan.epsilon, left=1, height=0.3, color=EXCESS)
            axes.text(0.02, row, f"{people:.0%} of the people", va="center", color="white")
            axes.text(people + 0.02, row, f"prefer {preferred:.0%} of the list", va="center")
        elif plan.id == winner.id:
            axes.text(0.02, row, "Nobody can block it. The veto picks it.", va="center", weight="bold")
        else:
            axes.text(0.02, row, "Nobody can block it.", va="center")
        axes.text(EPSILON_COLUMN, row, f"ε = {plan.epsilon:.2f}", va="center")
        accepted = f"{round(plan.acceptance * profile.voter_count)} of {profile.voter_count} accept"
        emphasis = {"color": ACCEPTED, "weight": "bold"} if plan.acceptance == 1 else {}
        axes.text(ACCEPTANCE_COLUMN, row, accepted, va="center", **emphasis)
    axes.axvline(1, color="black", linewidth=1)
    axes.set_title(title, loc="left", weight="bold")
    axes.set(xlim=(0, 2.1), ylim=(len(plans) - 0.4, -0.6), xticks=[0, 0.5, 1])
    axes.set_yticks(range(len(plans)), [plan.text for plan in plans])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def main():
    balanced, partisan = page_profiles()
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    heights = [balanced.statement_count, partisan.statement_count]
    above, below = figure.subplots(2, height_ratios=heights, gridspec_kw={"hspace": 0.08})
    draw(above, "A balanced list: only the compromise is unblocked", balanced)
    draw(below, "A partisan list: the drivers block the compromise, though everyone accepts it", partisan)
    key = {PEOPLE: "Those who object", PREFERRED: "What they all prefer", EXCESS: "ε: how far the two pass 100%"}
    patches = [Patch(color=colour, label=label) for colour, label in key.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(ROOT / "docs" / "idea.png", dpi=110)


if __name__ == "__main__":
    main()
