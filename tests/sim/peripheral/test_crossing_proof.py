"""The proof of the FIFO between two clocks holds at depth 2, and fails on planted faults."""

import re

import pytest

from prove_fifo import fifo_verilog, proved

pytest.importorskip("pyosys")


@pytest.fixture(scope="module")
def verilog():
    return fifo_verilog(2, "latches")


def test_the_fifo_keeps_every_event_in_order(verilog, tmp_path):
    assert proved(verilog, 2, tmp_path)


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
def test_a_planted_fault_fails_the_proof(verilog, wires, tmp_path):
    text = verilog
    for wire, faulty in wires.items():
        text, count = re.subn(rf"(?<=assign {wire} = ).*", f"{faulty};", text)
        assert count == 1
    assert not proved(text, 2, tmp_path)
