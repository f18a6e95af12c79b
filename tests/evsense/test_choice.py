import pytest

from evsense.choice import SamplerChoice
from evsense_models import InputError, Scale, Signal, measure_rates, synthetic_ecg
from evsense_models.samplers import Pas

ECG = synthetic_ecg().signal


@pytest.mark.parametrize(
    ("name", "threshold", "register"),
    [
        ("lc", "200uV", 40),
        ("lc", "0.2 mV", 40),
        ("fan", "154µV", 30),
        ("pas", "2000uV*ms", 288),  # half a square millimetre of ECG paper
        ("pas", "400", 400),
        ("pas", None, 400),
    ],
)
def test_thresholds_convert_with_the_gain_and_rate(name, threshold, register):
    assert SamplerChoice(name, threshold).resolve(ECG).threshold == register


def test_a_threshold_in_the_signals_own_unit():
    signal = Signal([0, 1], 50, scale=Scale(1000, "g"))
    assert SamplerChoice("fan", "20mg").resolve(signal).threshold == 20


def test_widths_that_were_not_set_grow_to_fit():
    core = SamplerChoice("pas", 200_000).resolve(Signal([0, 2**24 - 1], 100))
    assert (core.sample_bits, core.threshold_bits) == (25, 18)


@pytest.mark.parametrize("name", ["pas", "lc", "fan"])
def test_an_event_rate_is_met_closely_from_below(name):
    sampler = SamplerChoice(name, event_rate_hz=20).resolve(ECG)
    assert 18 < measure_rates(sampler.stream(ECG)).event_rate_hz <= 20


def test_a_parameter_object_passes_through():
    core = Pas(threshold=9, peak_rule=False, delta_bits=7)
    assert SamplerChoice.of(core).resolve(ECG) == core


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("pass",), "no sampler 'pass'"),
        (("pas", "200uV"), "an area"),
        (("lc", "2uV*ms"), "an amplitude"),
        (("lc", "0.2"), "must be whole"),
        (("lc", "3 kg"), "no unit of"),
        (("lc", "-3"), "negative"),
        (("lc", 4, 10.0), "not both"),
        (("uniform", 4), "has no `threshold`"),
        (("uniform", None, 4.0), "no setting"),
        (("lc", None, None, {"peak_rule": False}), "has no `peak_rule"),
        (("pas", None, 1.0, {"delta_bits": 4}), "cannot go below"),
    ],
)
def test_impossible_requests_name_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        SamplerChoice(*arguments).resolve(ECG)
