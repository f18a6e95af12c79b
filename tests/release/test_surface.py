"""A program written against a release keeps working: additions pass, anything else fails."""

from . import command_line, hardware_surface, python_surface, records
from .records import assert_none


def test_python_names_arguments_and_attributes(release):
    assert_none(python_surface.breaks(records.read(release, "python")))


def test_flags_choices_and_defaults(release):
    assert_none(command_line.breaks(records.read(release, "flags"), command_line.record()))


def test_verilog_ports_registers_and_c_declarations(release, tmp_path):
    today = hardware_surface.record(tmp_path)
    assert_none(records.breaks(records.read(release, "hardware"), today))
