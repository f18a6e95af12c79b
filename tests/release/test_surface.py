"""A program written against a release keeps working: additions pass, anything else fails."""

from . import command_line, python_surface, records


def assert_none(breaks):
    assert not breaks, "\n".join(breaks)


def test_python_names_arguments_and_attributes(release):
    assert_none(python_surface.breaks(records.read(release, "python")))


def test_flags_choices_and_defaults(release):
    assert_none(command_line.breaks(records.read(release, "flags"), command_line.record()))
