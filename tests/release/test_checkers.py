"""Each checker of this folder reports a planted fault, and lets an addition pass."""

import argparse
import copy
import dataclasses

import pytest

import evsense
from evsense_hdl.peripheral import peripheral_files

from . import command_line, commands, hardware_surface, python_surface, records, stored

FIRST = records.HERE / "0.1.0"


def planted(text, old, new):
    assert old in text, f"there is no {old!r} to plant a fault in"
    return text.replace(old, new)


# Python


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda recording, sampler="pas", *, added=None: None, None),
        (lambda signal, sampler="pas": None, "no longer takes recording"),
        (lambda recording, fs_hz=None, sampler="pas": None, "sampler in another position"),
        (lambda recording, *, sampler="pas": None, "sampler as keyword-only"),
        (lambda recording, sampler="fan": None, "has the default"),
        (lambda recording, sampler="pas", *, unit: None, "now requires unit"),
        (None, "can no longer be called"),
    ],
)
def test_python_arguments(function, fault, monkeypatch):
    recorded = records.read(FIRST, "python")
    recorded["names"] = {"evsense.find_beats": recorded["names"]["evsense.find_beats"]}
    monkeypatch.setitem(vars(evsense), "find_beats", function)
    found = python_surface.breaks(recorded)
    assert (fault in "\n".join(found)) if fault else not found


def test_python_names_attributes_and_base_classes():
    recorded = records.read(FIRST, "python")
    recorded["names"] = {key: recorded["names"][key] for key in ("evsense.Fan", "evsense.sample")}
    recorded["names"]["evsense.removed"] = "()"
    recorded["classes"]["Counts"]["removed"] = ""
    recorded["bases"]["evsense.Fan"] = "builtins.ValueError"
    assert {
        "evsense.removed is gone",
        "evsense.sample.counts.removed is gone",
        "evsense.Fan is no longer a subclass of builtins.ValueError",
    } <= set(python_surface.breaks(recorded))


# Flags


@pytest.mark.parametrize(
    ("flag", "change", "fault"),
    [
        ("--wake", {"choices": ["event", "fifo", "added"]}, None),
        ("--waking", {}, "--wake is gone"),
        ("--wake", {"choices": ["fifo"]}, "no longer accepts event"),
        ("--wake", {"default": "event"}, "has the default event"),
        ("--wake", {"required": True}, "is now required"),
        ("--wake", {"nargs": 2}, "takes 2 values"),
    ],
)
def test_flags(flag, change, fault):
    def described(flag, **change):
        parser = argparse.ArgumentParser()
        parser.add_argument(flag, **{"choices": ["event", "fifo"], "default": "fifo"} | change)
        return {"evsense energy": command_line.flags_of(parser)}

    found = command_line.breaks(described("--wake"), described(flag, **change))
    assert (fault in "\n".join(found)) if fault else not found


# JSON and files


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"f1": 1, "added": "text", "rtl": {"events": 3}, "notes": []}, None),
        ({"figures": {"other": {"value": 2}}}, None),
        ({"figures": {"other": {"size": 2}}}, ".figures.*.value is gone"),
        ({"f1": "0.9"}, ".f1 is text, and was number"),
        ({"f1": None}, ".f1 is None, and was number"),
        ({"parts": [{"power": 1.0}]}, ".parts[].power_w is gone"),
        ({"parts": []}, ".parts[] is None"),
    ],
)
def test_json_keys(change, fault):
    answer = {"f1": 0.9, "rtl": None, "notes": ["a note"], "parts": [{"power_w": 1.0}]}
    answer["figures"] = {"leakage": {"value": 1.0}}
    found = commands.shape_breaks(commands.shape(answer), commands.shape(answer | change))
    assert (fault in "\n".join(found)) if fault else not found


@pytest.mark.parametrize(("wake", "breaks"), [("window", False), ("fifo", True)])
def test_a_fifo_level_may_be_null_only_under_another_policy(wake, breaks):
    before, now = {"wake": "fifo", "fifo_level": 64}, {"wake": wake, "fifo_level": None}
    assert bool(commands.shape_breaks(commands.shape(before), commands.shape(now))) == breaks


def test_files_and_columns():
    before = records.read(FIRST, "commands")["run"]
    now = copy.deepcopy(before)
    now["files"]["added.txt"] = []
    del now["files"]["report.html"]
    now["files"]["events.csv"] = ["index", "code"]
    found = commands.breaks(before, now)
    assert found == ["events.csv lost value", "report.html is no longer written"]


# Verilog, registers and C


@pytest.fixture(scope="module")
def exported():
    return peripheral_files(evsense.Peripheral(evsense.LevelCrossing(power_of_two=True)))


READERS = {
    "evsense_lc_apb.v": lambda text: hardware_surface.ports(text, "evsense_lc_apb"),
    "evsense_apb_regs.h": hardware_surface.registers,
    "evsense_apb.h": hardware_surface.declarations,
}


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("evsense_lc_apb.v", "endmodule", "wire added;\nendmodule", None),
        ("evsense_lc_apb.v", "module evsense_lc_apb", "module evsense_apb", "clk is gone"),
        ("evsense_lc_apb.v", "pslverr", "perror", "pslverr is gone"),
        ("evsense_lc_apb.v", "[7:0] paddr", "[9:0] paddr", "paddr is 'input [9:0]"),
        ("evsense_apb_regs.h", "#endif", "#define EVSENSE_APB_ADDED 0x80u\n#endif", None),
        ("evsense_apb_regs.h", " 0x30u", " 0x38u", "LOST is '0x38u'"),
        ("evsense_apb_regs.h", "0xFFFFFFE0u", "0xFFFFFFC0u", "EVENT_DATA_VALUE_MASK is"),
        ("evsense_apb_regs.h", "(read, write 1 to clear)", "(read)", "OVERFLOW access is"),
        ("evsense_apb.h", "uintptr_t base)", "uintptr_t address)", None),
        ("evsense_apb.h", "uintptr_t base)", "uint32_t base)", "evsense_apb_init is"),
        ("evsense_apb.h", "evsense_apb_stop(", "evsense_apb_halt(", "evsense_apb_stop is gone"),
        ("evsense_apb.h", "EVSENSE_APB_OK,", "EVSENSE_APB_BUSY, EVSENSE_APB_OK,", "APB_OK is"),
        ("evsense_apb.h", "int32_t value;", "int16_t value;", "evsense_apb_event.value is"),
    ],
)
def test_exported_text(file, old, new, fault, exported):
    read = READERS[file]
    found = records.breaks(read(exported[file]), read(planted(exported[file], old, new)))
    assert (fault in "\n".join(found)) if fault else not found


def test_a_public_macro_in_an_included_header():
    files = {"a.h": '#include "b.h"', "b.h": "#define EVSENSE_MAX_FS_HZ 1024u /* a comment */"}
    before = hardware_surface.declarations(hardware_surface.included("a.h", files))
    found = records.breaks(before, hardware_surface.declarations("#define EVSENSE_MAX_FS_HZ 512u"))
    assert found == ["EVSENSE_MAX_FS_HZ is '512u', and was '1024u'"]


# Stored files


def test_one_changed_event_or_a_dropped_count():
    path = FIRST / "stored" / "events" / "lc.csv"
    events, stated = evsense.read_events(path), stored.events_in(stored.text_of(path))
    value = events.value.copy()
    value[100] += 1
    changed = dataclasses.replace(events, value=value)
    assert stored.digest(changed) != stored.digest(events)
    assert records.breaks(stated, stored.events_read(changed))[0].startswith("rows is")
    uncounted = dataclasses.replace(events, counts=type(events.counts)())
    assert "count.levels_crossed is" in records.breaks(stated, stored.events_read(uncounted))[0]


def test_a_misread_part_figure():
    recorded = {"sleep_power (a guess)": "3e-06 W, assumed"}
    assert not stored.figure_breaks(recorded, recorded | {"added (a guess)": "1 W, assumed"})
    assert stored.figure_breaks(recorded, {"sleep_power (a guess)": "1e-06 W, assumed"})
    assert stored.figure_breaks(recorded, {})
