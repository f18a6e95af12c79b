"""The compact chip's FIFO between two clocks is proved, and planted faults break the proof."""

import re
from dataclasses import replace
from functools import cache

import pytest

from prove_fifo import CONFIGURATIONS, fifo_verilog, prove

pytest.importorskip("pyosys")

COMPACT = CONFIGURATIONS["compact"]
verilog = cache(fifo_verilog)


def rewired(text, wires):
    for wire, expression in wires.items():
        text, count = re.subn(rf"(?<=assign {wire} = ).*", f"{expression};", text)
        assert count == 1
    return text


@pytest.mark.parametrize(
    "peripheral", [COMPACT, replace(CONFIGURATIONS["default"], fifo_depth=2)], ids=CONFIGURATIONS
)
def test_the_fifo_keeps_every_event_in_order(peripheral):
    assert prove(peripheral, verilog(peripheral)) == "proved"


@pytest.mark.parametrize(
    "wires",
    [
        {"push": "event0_valid"},
        {"slot1_written": "push"},
        {"pushed_count": "pushed_gray", "pushed_next_gray": "pushed_next"}
        | {"pushed_seen": "pushed_gray_seen"},
    ],
    ids=["overwrites when full", "writes another's slot", "crosses in binary"],
)
def test_a_planted_fault_breaks_a_claim(wires):
    assert prove(COMPACT, rewired(verilog(COMPACT), wires)) == "broken"


def test_a_sound_fifo_that_the_invariant_does_not_fit_is_not_called_broken():
    """Two slots exchange their names, which cannot be seen at the ports."""
    peripheral = replace(COMPACT, fifo_depth=2)
    other = {"0": "1", "1": "0"}
    swapped, count = re.subn(r"\bslot([01])\b", lambda n: f"slot{other[n[1]]}", verilog(peripheral))
    assert count
    assert prove(peripheral, swapped) == "undecided"
