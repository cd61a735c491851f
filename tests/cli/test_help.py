"""Each command's help is short, and leads to the rest."""

import re

import pytest
from terrains import run

from solargis.cli.main import cli

COMMANDS = [name for name in cli.list_commands(None) if name != "qgis"] + ["qgis install", "qgis zip"]


def listed(text):
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_and_at_most_25_flags_on_two_screens(name):
    text = run(*name.split(), "--help").stdout
    assert f"Example:\n    solargis {name}" in text
    assert 2 < len(listed(text)) <= 25
    assert text.count("\n") <= 90


@pytest.mark.parametrize("name", COMMANDS)
def test_help_all_lists_every_flag_once_in_a_titled_group(name):
    command = cli
    for word in name.split():
        command = command.get_command(None, word)
    flags = [one.opts[-1] for one in command.params if one.opts[-1].startswith("--") and not one.hidden]
    assert sorted(listed(run(*name.split(), "--help-all").stdout)) == sorted([*flags, "--help", "--help-all"])
    assert all(command.groups())
