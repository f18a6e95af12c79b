"""The C firmware on the host, built to stop at any undefined behaviour."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evsense.recordings import read_signal
from evsense_firmware.sources import c_sources
from evsense_models import synthetic_ecg
from evsense_models.samplers import Fan, Uniform
from evsense_models.tasks.qrs import BeatDetector, detect_beats

FLAGS = (
    *("-std=c99", "-O1", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"),
    *("-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"),
)
ECG = synthetic_ecg(30).signal


@pytest.fixture(scope="module")
def build(tool, tmp_path_factory):
    def build(sources, uniform):
        folder = tmp_path_factory.mktemp("host")
        for name, text in sources.items():
            (folder / name).write_text(text)
        units = [Path(__file__).with_name("host_node.c"), *folder.glob("*.c")]
        command = [tool("cc"), *FLAGS, f"-DUNIFORM={int(uniform)}", "-I.", *units, "-o", "node"]
        subprocess.run(command, cwd=folder, check=True)
        return folder / "node"

    return build


@pytest.fixture(scope="module")
def nodes(build):
    return {uniform: build(c_sources(), uniform) for uniform in (False, True)}


def run(node, commands):
    printed = subprocess.check_output([node], input="\n".join(commands), text=True)
    return list(map(int, printed.split()))


def interrupts(index, value, last=0, batch=1):
    for count, (delta, code) in enumerate(zip(np.diff(index, prepend=last), value, strict=True), 1):
        yield f"e {delta} {code}"
        if count % batch == 0:
            yield "p 0 0"


def replayed(events, batch=1):
    source, last, stop = events.info.source, 0, 0
    yield f"i {source.fs_hz:.0f} {source.scale.gain:.0f}"
    for index, value in events.runs():
        yield f"f {index[0] - stop} 0"
        yield from interrupts(index, value, last, batch)
        last, stop = index[-1], index[-1] + 1
    yield "f 0 0"


@pytest.mark.parametrize("uniform", [False, True])
@settings(max_examples=100)
@given(draws=st.data(), batch=st.integers(1, 32))
def test_it_equals_the_golden_model_in_beats_and_verdicts(nodes, streams, uniform, draws, batch):
    events = draws.draw(streams(uniform))
    model, expected = BeatDetector(events.info.source, uniform=uniform), []
    for index, value in events.runs():
        expected += np.c_[model.feed(index, value), model.reliable].ravel().tolist()
        expected += np.c_[model.flush(), model.reliable].ravel().tolist()
    assert run(nodes[uniform], ["q 0 0", *replayed(events, batch)]) == expected


@pytest.mark.parametrize("name", ["mitdb/108", "mitdb/203", "mitdb/207", "nstdb/118e12"])
def test_it_equals_the_golden_model_on_the_hardest_records(nodes, data, name):
    events = Fan().sample(read_signal(data / name))
    assert run(nodes[False], replayed(events)) == detect_beats(events).tolist()


def test_a_planted_fault_is_caught(build, nodes, edited):
    faulty = build(edited("evsense_event_qrs.c", "qrs->response[0]", "qrs->response[1]"), False)
    events = Fan().sample(synthetic_ecg(60, noise_mv=0.3).signal)
    assert run(nodes[False], replayed(events)) == detect_beats(events).tolist()
    assert run(faulty, replayed(events)) != detect_beats(events).tolist()


def test_the_clock_may_wrap(nodes):
    events = Fan().sample(ECG)
    starts = [*range(0, 1 << 32, 1 << 29), (1 << 32) - 5000, (1 << 32) + 50_000]
    index = np.add.outer(starts, events.index).ravel()
    value = np.tile(events.value, len(starts))
    model = BeatDetector(ECG.info)
    expected = np.r_[model.feed(index, value), model.flush()]
    assert expected[-1] > 1 << 32
    found = run(nodes[False], ["i 360 200", *interrupts(index, value), "f 0 0"])
    assert found == (expected % (1 << 32)).tolist()


def test_a_full_buffer_counts_its_losses_and_later_events_keep_their_times(nodes):
    events = Fan().sample(ECG)
    index, value = events.index, events.value
    stalled = [*interrupts(index[:50], value[:50], batch=50)]
    rest = interrupts(index[50:], value[50:], index[49])
    *found, lost = run(nodes[False], ["i 360 200", *stalled, *rest, "f 0 0", "l 0 0"])
    kept, model = np.r_[:32, 50 : len(index)], BeatDetector(ECG.info)
    assert lost == 18
    assert found == [*model.feed(index[kept], value[kept]), *model.flush()]


def test_the_uniform_buffer_counts_its_losses(nodes):
    samples = Uniform().sample(ECG)
    stalled = interrupts(samples.index[:50], samples.value[:50], batch=50)
    assert run(nodes[True], ["i 360 200", *stalled, "l 0 0"]) == [18]


@pytest.mark.parametrize("uniform", [False, True])
@pytest.mark.parametrize("setup", ["49 200", "1025 200", "360 0"])
def test_a_rate_or_gain_out_of_range_is_refused(nodes, uniform, setup):
    assert subprocess.run([nodes[uniform]], input=f"i {setup}", text=True).returncode == 2
