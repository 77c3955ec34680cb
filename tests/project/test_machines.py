"""What can be simulated of Windows and macOS, and of old versions of SQLite."""

import csv
import io
import json
import ntpath
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from filelock import FileLock
from support import DEMO, HOSTILE, set_up

import vetocore as vc
from vetocore.cli import main
from vetocore.store import database, writer_lock
from vetocore.tools import TOOLS

# As Python sets up a pipe on Windows: the system's code page, and \n written as \r\n.
AS_ON_WINDOWS = """
import sys
for stream in (sys.stdout, sys.stderr):
    stream.reconfigure(encoding="cp1252", errors="strict", newline="\\r\\n")
from vetocore.cli import main
main()
"""


def piped(*arguments, **env):
    strict = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning:vetocore"]
    command = [sys.executable, *strict, "-c", AS_ON_WINDOWS, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "", **env}, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("arguments", [["--help"], ["score", "--help"], ["find", DEMO, "--method"]])
def test_a_windows_pipe_gets_utf8(arguments):
    assert "ε" in piped(*arguments).decode("utf-8")


@pytest.mark.parametrize("arguments", [["--help"], ["find", DEMO, "--method"]])
def test_a_chosen_code_page_gets_our_symbols_spelled_out(arguments):
    text = piped(*arguments, PYTHONIOENCODING="cp1252").decode("cp1252")
    assert "epsilon" in text
    assert "\\u" not in text


def test_every_help_page_can_be_spelled_in_ascii():
    from click import Context

    from vetocore.cli.console import prepare_streams

    prepare_streams()
    for name, command in main.commands.items():
        text = command.get_help(Context(command, info_name=name))
        assert "\\u" not in text.encode("ascii", "vetocore.spell").decode(), name
    assert "ναι, ε".encode("ascii", "vetocore.spell") == rb"\u03bd\u03b1\u03b9, epsilon"


def test_an_export_to_a_pipe_is_the_same_bytes_on_every_system(ws):
    ws.create_deliberation("Parks")
    ws.add_statements("d1", HOSTILE)
    ws.add_voters("d1", [{"name": "Ann"}])
    ws.submit_preferences("d1", [{"voter_id": "v1", "ranking": ["s1", "s2", "s3"]}])
    export = ["export", "d1", "--db", ws.db.path, "--format"]
    whole = json.loads(piped(*export, "json", PYTHONIOENCODING="cp1252"))
    assert [statement["text"] for statement in whole["statements"]] == HOSTILE
    scores = piped(*export, "csv", PYTHONIOENCODING="cp1252")
    assert b"\r\r" not in scores
    assert HOSTILE[2] in [row["text"] for row in csv.DictReader(io.StringIO(scores.decode("utf-8-sig")))]


@pytest.mark.parametrize(
    ("path", "uri", "share"),
    [
        (PureWindowsPath(r"\\server\team\a b.db"), "file:////server/team/a%20b.db", True),
        (PureWindowsPath(r"C:\Users\Zoë\50%.db"), "file:///C:/Users/Zo%C3%AB/50%25.db", False),
        (PureWindowsPath(r"\\?\C:\a.db"), "file:////%3F/C:/a.db", False),
        (PurePosixPath("/home/a/what?#.db"), "file:///home/a/what%3F%23.db", False),
    ],
)
def test_database_paths_become_uris_without_a_host(path, uri, share):
    assert database.sqlite_uri(path) == uri
    assert database.is_share(path) == share


def test_sqlite_opens_the_uri_of_a_share(ws):
    ws.create_deliberation("Parks")
    # Outside Windows, //first/second/… is the local /first/second/…, so SQLite itself can judge the form.
    share = PureWindowsPath(f"/{ws.db.path}")
    with pytest.raises(sqlite3.OperationalError, match="invalid uri authority"):
        sqlite3.connect(f"file:{share.as_posix()}", uri=True)
    with closing(sqlite3.connect(f"{database.sqlite_uri(share)}?mode=ro", uri=True)) as connection:
        assert connection.execute("SELECT topic FROM deliberations").fetchall() == [("Parks",)]


def test_files_on_two_drives_get_a_clear_error(monkeypatch):
    monkeypatch.setattr(os.path, "commonpath", lambda paths: ntpath.commonpath(["C:/a", "D:/b"]))
    with pytest.raises(vc.VetocoreError, match="different drives"):
        vc.evaluate([DEMO, DEMO])


def test_an_export_cannot_replace_the_database_under_another_case(ws):
    set_up(ws, [[1, 2], [2, 1]], ballots=True)
    twin = ws.db.path.with_name(ws.db.path.name.upper())
    twin.touch()
    with pytest.raises(vc.VetocoreError, match="part of the database"):
        ws.export_report("d1", "json", path=twin, overwrite=True)


def test_a_tool_that_can_overwrite_a_file_says_so():
    definitions = [tool.definition() for tool in TOOLS.values()]
    overwriting = [tool for tool in definitions if "overwrite" in tool["inputSchema"]["properties"]]
    assert overwriting
    assert all(tool["annotations"]["destructiveHint"] for tool in overwriting)


@pytest.mark.parametrize(
    ("version", "safe"),
    [
        ("3.40.1", False),
        ("3.44.5", False),
        ("3.44.6", True),
        ("3.45.1", False),
        ("3.50.7", True),
        ("3.51.2", False),
        ("3.51.3", True),
    ],
)
def test_the_versions_with_the_wal_reset_bug(version, safe):
    assert writer_lock.wal_is_safe(tuple(map(int, version.split(".")))) == safe


def test_with_the_bug_no_write_or_checkpoint_happens_out_of_turn(ws, monkeypatch):
    ws.create_deliberation("Parks")
    monkeypatch.setattr(writer_lock, "wal_is_safe", lambda: False)
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.05)
    with FileLock(f"{ws.db.path}-lock"):
        for change in (lambda: ws.create_deliberation("Roads"), ws.db.wipe_log):
            with pytest.raises(vc.VetocoreError, match="kept it locked"):
                change()
        assert len(ws.list_deliberations()["deliberations"]) == 1
    assert ws.create_deliberation("Roads")["deliberation_id"] == "d2"
