from dataclasses import replace

import numpy as np
import pytest

from evsense.flows.energy import Node, OverloadError, estimate_energy
from evsense_firmware.energy.radio import time_on_air_s


@pytest.mark.parametrize(
    ("factor", "payload", "milliseconds"),
    # The usual LoRaWAN figures, 13 bytes of header included.
    [(7, 0, 46.336), (7, 222, 368.896), (9, 115, 676.864), (11, 51, 1560.576), (12, 51, 2793.472)],
)
def test_time_on_air(factor, payload, milliseconds):
    lora = replace(Node(radio="lora").parts.platform.radio.lora, spreading_factor=factor)
    assert 1000 * time_on_air_s(lora, payload) == pytest.approx(milliseconds)


def test_a_connection_event_of_twenty_bytes_costs_nordics_figure(stream, microwatts):
    design = estimate_energy(stream(), radio="ble", result_bits_per_s=160).design
    assert microwatts(design)["radio"] == pytest.approx(3 * (3.1 + 8.43), rel=1e-4)


def test_connection_events_are_added_when_the_packets_need_them(stream, microwatts):
    twelve_packets = 12 * 244 * 8
    design = estimate_energy(stream(), radio="ble", result_bits_per_s=twelve_packets).design
    microamps = 3.1 + 2 * 5.185 + 12 * (2.477 + 244 * 0.0384)
    assert microwatts(design)["radio"] == pytest.approx(3 * microamps)
    with pytest.raises(OverloadError, match="carries 790 kbit/s"):
        estimate_energy(stream(), radio="ble", result_bits_per_s=1e6)


def test_lora_pays_for_its_time_on_air_and_warns_past_the_limit(stream, microwatts):
    results = estimate_energy(stream(), radio="lora", sampler_power="zanoli")
    air_s = 0.118016  # 50 bytes in each 20 s window
    assert microwatts(results.design)["radio"] == pytest.approx(3.3 * (0.2 + 29_000 * air_s / 20))
    assert results.notes == ()
    streamed = estimate_energy(stream(), radio="lora", sampler_power="zanoli", processing="stream")
    assert "past its duty-cycle limit of 1%" in streamed.notes[0]
    assert streamed.notes[1].startswith("with uniform sampling")


def test_lora_cannot_be_on_air_for_more_than_all_the_time(stream):
    with pytest.raises(OverloadError, match="on air for"):
        estimate_energy(stream(np.arange(10_000), fs_hz=200), radio="lora", processing="stream")


def test_streaming_packs_the_events_and_runs_no_detector(board, stream):
    estimate = estimate_energy(stream(), platform=board(), processing="stream", wake="event")
    assert estimate.node["radio"] == "ble"
    assert estimate.design.cycles_per_s == pytest.approx(10 * (50 + 10 + 7))
    assert (estimate.design.radio_bits_per_s, estimate.baseline.radio_bits_per_s) == (280, 1200)
    with pytest.raises(OverloadError, match="needs a radio"):
        estimate_energy(stream(), processing="stream", radio="none")
