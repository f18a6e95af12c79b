"""Every command still prints the JSON keys, and writes the files, that it did in a release.

These tests run the simulators and the synthesis tools, so they are the slow ones of this folder.
"""

import json

import pytest

from . import commands, records, stored
from .records import assert_none


def needs(command):
    for module in commands.NEEDS.get(command, ()):
        pytest.importorskip(module)


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in records.RELEASES
        for name in records.read(release, "commands")
    ],
)
def test_keys_files_and_columns(release, name, session):
    needs(name)
    assert_none(commands.breaks(records.read(release, "commands")[name], session.describe(name)))


@pytest.mark.parametrize("name", [name for name in stored.RESULTS if name.endswith(".json")])
def test_a_program_that_reads_a_stored_result_can_read_a_new_one(release, name, session):
    needs(stored.RESULTS[name][0])
    before = json.loads(stored.text_of(release / "stored" / name))
    now = json.loads(stored.result_text(session, name))
    assert now["format"] == before["format"]
    assert now["version"] >= before["version"]
    assert_none(commands.shape_breaks(commands.shape(before), commands.shape(now)))


def test_no_command_is_left_out(release):
    lines = [f"evsense {line} " for line in commands.COMMANDS.values()]
    for command in records.read(release, "flags"):
        assert any(line.startswith(f"{command} ") for line in lines), command
