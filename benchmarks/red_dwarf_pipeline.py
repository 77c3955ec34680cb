"""Run red-dwarf's Polis pipeline on the export in the folder given, with a Python that has red-dwarf installed."""

import csv
import sys
from pathlib import Path

from reddwarf.implementations.polis import run_pipeline

folder = Path(sys.argv[1])
with (folder / "comments.csv").open(encoding="utf-8") as file:
    rejected = [int(row["comment-id"]) for row in csv.DictReader(file) if row["moderated"] == "-1"]
with (folder / "participants-votes.csv").open(encoding="utf-8") as file:
    votes = [
        {"participant_id": int(row["participant"]), "statement_id": int(column), "vote": int(vote), "modified": 0}
        for row in csv.DictReader(file)
        for column, vote in row.items()
        if vote and column.isdigit()
    ]
judged = {vote["statement_id"] for vote in votes}
result = run_pipeline(votes=votes, mod_out_statement_ids=[j for j in rejected if j in judged], random_state=0)
print(result.participants_df["cluster_id"].value_counts().to_dict(), result.consensus["agree"][:1])
