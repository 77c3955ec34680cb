import pytest
from support import connect, stdio


@pytest.mark.anyio
async def test_a_server_started_by_the_command_advises_tools_and_not_commands(tmp_path):
    async with connect(stdio(tmp_path / "s.db")) as call:
        assert "list_deliberations" in await call.error("get_deliberation", deliberation_id="d9")
