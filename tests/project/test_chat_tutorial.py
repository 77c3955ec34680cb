"""docs/tutorial-chat.md shows what a real client gets from the server that its first step sets up."""

import json
import re
import shlex

import mcp
import pytest
from support import ROOT, connect, run

pytestmark = pytest.mark.anyio
PAGE = (ROOT / "docs" / "tutorial-chat.md").read_text("utf-8")


async def test_the_tutorial_shows_real_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = run(*shlex.split(re.search(r"\$ vetocore (.*)", PAGE)[1]))
    server = json.loads(re.search(r'\{"mcpServers.*', printed)[0])["mcpServers"]["vetocore"]
    assert re.search(r"claude mcp add .* (serve .* --db )", PAGE)[1] in printed

    calls = re.findall(r"(?ms)^→ (\w+) (.*?)(^← .*?)(?=^→|^```)", PAGE)
    assert len(calls) == PAGE.count("\n→ ") > 0
    async with connect(mcp.StdioServerParameters(**server)) as call:
        for tool, arguments, shown in calls:
            result = await call(tool, **json.loads(arguments))
            for key, value in re.findall(r"← (\w+): ([^←]*)", shown):
                real = result[key] if isinstance(result[key], str) else json.dumps(result[key])
                assert real.split() == value.split(), real

        objection = {"rejects": ["s1"], "critique": "Once a month is all I can do."}
        objections = [{"voter_id": name, **objection} for name in ("Ben", "Dev")]
        await call("submit_preferences", deliberation_id="d1", preferences=objections, source="person")
        assert objection["critique"] in str((await call("mediate", deliberation_id="d1"))["brief"])
    assert (tmp_path / "team.db").exists()
