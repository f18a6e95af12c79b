"""The mains filter and the tracker are charged: as circuits beside a core, and else as cycles."""

import pytest

import evsense
from evsense_firmware.power_reports import shipped_figures
from evsense_firmware.software import stage_cost
from evsense_models import EventStream, synthetic_ecg
from evsense_models.samplers import Fan, Uniform

ECG = synthetic_ecg(40).signal


def with_and_without(sampler, tmp_path, **node):
    """The estimates for a sampler's events file, and for the same events with no stage stated."""
    evsense.write_events(path := tmp_path / "events.csv", sampler.sample(ECG))
    events = evsense.read_events(path)
    plain = sampler.with_settings(mains=0)
    info = (plain.bare() if isinstance(plain, Fan) else plain).sample(ECG).info
    same = EventStream(info, events.index, events.value, events.observed)
    return [evsense.estimate_energy(stream, **node) for stream in (events, same)]


def sampler_w(estimate):
    (part,) = (part for part in estimate.design.parts if part.name == "sampler")
    return part.power_w


@pytest.mark.parametrize("serial", [False, True])
def test_a_core_pays_for_both_circuits_and_no_cycle(serial, tmp_path):
    both, bare = with_and_without(Fan(mains=50, track=True, serial=serial), tmp_path)
    built = {"serial": serial, "two_oscillators": True}
    circuits = [shipped_figures(name, built) for name in ("mains", "track")]
    assert all(("--serial" in circuit.label) == serial for circuit in circuits)
    added_w = sum(circuit.leakage_w + 360 * circuit.energy_per_sample_j for circuit in circuits)
    assert sampler_w(both) - sampler_w(bare) == pytest.approx(added_w)
    assert both.design.cycles_per_s == bare.design.cycles_per_s


@pytest.mark.parametrize(
    ("sampler", "stages"),
    [(Fan(mains=50, track=True), ["mains", "track"]), (Uniform(mains=60), ["mains"])],
)
def test_software_pays_in_cycles_and_the_baseline_does_not(sampler, stages, tmp_path):
    node = {"placement": "software"}
    both, bare = with_and_without(sampler, tmp_path, **node)
    least = 360 * sum(stage_cost(stage, "cortex-m3").per_input for stage in stages)
    assert least <= both.design.cycles_per_s - bare.design.cycles_per_s < 1.3 * least
    assert both.baseline.cycles_per_s == bare.baseline.cycles_per_s
