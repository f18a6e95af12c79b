"""An option replaces the one thing that it names, and keeps the rest of what the file says."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

STATED = {"gain": 200, "zero": 1024, "unit": "mV", "fs_hz": 360, "bits": 12}


@pytest.mark.parametrize(
    ("options", "changed"),
    [
        ({}, {}),
        ({"gain": "100/mV"}, {"gain": 100}),
        ({"gain": "200/mV"}, {}),
        ({"gain": "0.1/uV"}, {"gain": 0.1, "unit": "uV"}),
        ({"unit": "uV"}, {"unit": "uV"}),
        ({"fs_hz": 250}, {"fs_hz": 250}),
        ({"adc_bits": 14}, {"bits": 14}),
    ],
)
def test_an_option_changes_only_what_it_names(codes, save, read, options, changed):
    stored = (codes + 1024).astype("<i2")
    save(stored.tobytes(), "r.dat")
    found = read(save(["r 1 360", "r.dat 16 200(1024)/mV 12"], "r.hea"), **options)
    info, expected = found.info, STATED | changed
    scale = info.scale
    assert (scale.gain, scale.zero, scale.unit, info.fs_hz, info.bits) == tuple(expected.values())
    assert_array_equal(found.codes, stored)
    assert_allclose(found.values, codes / expected["gain"])
