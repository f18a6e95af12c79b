"""The causal knowledge-based sampler, with the PAS RTL in its loop."""

import pytest

from evsense.recordings import read_signal
from evsense_models import Signal, synthetic_ecg
from evsense_models.samplers import KnowledgeBased
from evsense_sim import compare_streams, rtl_engine

SAMPLER = KnowledgeBased(causal=True)


class DeafRegister:
    """The RTL with a planted fault: writes to the threshold never arrive."""

    def __init__(self, engine):
        self._engine = engine

    def feed(self, codes, threshold=None):
        return self._engine.feed(codes)

    def __getattr__(self, name):
        return getattr(self._engine, name)


@pytest.fixture
def ecg():
    whole = synthetic_ecg(90).signal
    return Signal(whole.codes, 360, scale=whole.info.scale, observed=[(0, 9000), (9500, 32_400)])


def test_the_loop_gives_the_same_events_around_the_rtl(ecg):
    comparison = compare_streams(SAMPLER, ecg)
    assert comparison.events == len(SAMPLER.sample(ecg))
    assert comparison.mismatches == 0


def test_it_does_so_through_an_arrhythmia(data):
    comparison = compare_streams(SAMPLER, read_signal(data / "mitdb" / "119"))
    assert comparison.events > 10_000
    assert comparison.mismatches == 0


def test_a_lost_register_write_is_caught(ecg):
    engine = DeafRegister(rtl_engine(SAMPLER.hardware(ecg.info)))
    assert compare_streams(SAMPLER, ecg, engine).mismatches > 0
