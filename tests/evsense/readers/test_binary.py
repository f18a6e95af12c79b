"""EDF, BDF, WAV, NumPy and arrays."""

import io
import wave

import edfio
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from evsense.readers import arrays, edf
from evsense.recordings import read_signal
from evsense_models import InputError, synthetic_ecg


def edf_bytes(codes, kind="Edf", physical=(-5000, 5000)):
    signal, whole = getattr(edfio, f"{kind}Signal"), getattr(edfio, kind)
    top = 1 << (15 if kind == "Edf" else 23)
    signals = [
        signal(np.zeros(40), 10, label="unused", physical_range=(-77, 77)),
        signal(5.0 * codes, 360, label="ECG II", physical_dimension="uV", physical_range=physical,
               digital_range=(-top, top - 1)),
    ]  # fmt: skip
    file = whole(signals, patient=edfio.Patient(name="Muster"), annotations=[])
    return file.to_bytes(), file.signals[1].digital


@pytest.mark.parametrize(("kind", "bits"), [("Edf", 16), ("Bdf", 24)])
def test_edf_and_bdf_keep_their_codes(kind, bits, codes, save, read, monkeypatch):
    monkeypatch.setattr(edf, "_READ_BYTES", 2500)
    content, digital = edf_bytes(codes, kind)
    found = read(save(content, "no extension"))
    assert (found.info.channel, found.info.fs_hz, found.info.bits) == ("ECG II", 360, bits)
    assert_array_equal(found.codes, digital)
    assert_allclose(found.values, 5 * codes, atol=0.1)
    assert read(found.path, channel="unused").info.fs_hz == 10


def test_equal_physical_limits_spoil_only_their_channel(codes, save, read):
    content, digital = edf_bytes(codes)
    path = save(content.replace(b"-77     ", b"77      ").replace(b"uV ", b"\xb5V "), "x.edf")
    assert_array_equal(read(path).codes, digital)
    assert read(path).info.scale.unit == "uV"
    assert "no usable physical range" in read(path, channel=0).said


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_discontinuous_records_keep_their_times(kind, codes, save, read, refusal):
    content, digital = edf_bytes(codes, kind)
    content = content.replace(b"DF+C", b"DF+D").replace(b"+3\x14\x14", b"+8\x14\x14")
    found = read(save(content.replace(b"+2\x14\x14", b"+7\x14\x14"), "x.edf"))
    assert_array_equal(found.codes, np.r_[digital[:720], np.full(1800, np.nan), digital[720:]])
    assert "overlap" in refusal(save(content.replace(b"+2\x14\x14", b"+9\x14\x14"), "x.edf"))


def test_edf_that_is_cut_short_or_absurd(codes, save, read, refusal):
    content, digital = edf_bytes(codes)
    found = read(save(content[:-100], "x.edf"))
    assert_array_equal(found.codes, digital[:1080])
    assert "cut short" in found.said
    assert "no samples" in refusal(save(content[:1100], "x.edf"))
    assert "damaged" in refusal(save(content[:300], "x.edf"))
    assert "limit" in refusal(save(content[:252] + b"9999" + content[256:], "x.edf"))


def test_an_edf_file_of_annotations(data, refusal):
    assert "only annotations" in refusal(data / "wfdb-formats" / "test_edfann.edf")


def wav_bytes(values, width):
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((2, width, 500, 0, "NONE", ""))
        pairs = np.column_stack([values * 0, values]).astype("<i4") + 128 * (width == 1)
        file.writeframes(pairs.view("u1").reshape(-1, 4)[:, :width].tobytes())
    return buffer.getvalue()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_keeps_its_codes(width, codes, save, read, refusal):
    values = codes // 4 << 8 * (width - 1)
    path = save(wav_bytes(values, width), "x.WAV")
    found = read(path, channel=1)
    assert (found.info.fs_hz, found.info.bits) == (500, 8 * width)
    assert_array_equal(found.codes, values)
    assert "--channel" in refusal(path)
    assert "--gain" in refusal(path, channel=1, unit="mV")


def test_wav_that_is_cut_short_or_holds_floats(codes, save, read, refusal, tmp_path):
    assert "shorter" in read(save(wav_bytes(codes, 2)[:-400], "x.wav"), channel=1).said
    path = tmp_path / "floats.wav"
    soundfile.write(path, codes / 200, 360, subtype="FLOAT")
    assert "--unit" in refusal(path)
    assert_array_equal(read(path, unit="mV").codes, 5 * codes)


@pytest.mark.parametrize("dtype", ["<i2", ">i4", "u2", "u8", "f4"])
def test_npy_either_way_round(dtype, codes, tmp_path, read, monkeypatch):
    monkeypatch.setattr(arrays, "CHUNK_SAMPLES", 500)
    matrix = np.array([codes * 0, codes + 1024]).astype(dtype)
    for array in (matrix, matrix.T):
        np.save(tmp_path / "x.npy", array)
        assert_array_equal(read(tmp_path / "x.npy", fs_hz=360, channel=1).codes, codes + 1024)


def test_npz_gives_names_and_the_rate(codes, tmp_path, read):
    np.savez(tmp_path / "x.npz", other=codes[:9], ecg=codes, fs=360, who="someone")
    found = read(tmp_path / "x.npz")
    assert (found.channels, found.info.fs_hz) == (("other", "ecg"), 360)
    assert_array_equal(found.codes, codes)


@pytest.mark.parametrize(
    "array",
    [np.array([{}]), np.zeros((2, 3, 4)), np.zeros(0), np.ones(3, complex), np.array([1e300, 0])],
)
def test_arrays_that_are_no_signal(array, tmp_path, refusal):
    np.save(tmp_path / "x.npy", array)
    assert refusal(tmp_path / "x.npy", fs_hz=1)
    with pytest.raises(InputError):
        read_signal(array, fs_hz=1)


def test_arrays_and_signals_in_memory():
    assert read_signal([1, 2, 3], fs_hz=9).codes.tolist() == [1, 2, 3]
    masked = read_signal(np.ma.masked_equal([1, 0, 3], 0), fs_hz=9)
    assert masked.observed.tolist() == [[0, 1], [2, 3]]
    signal = synthetic_ecg(2).signal
    assert read_signal(signal).info == signal.info
    with pytest.raises(InputError, match="`fs_hz`"):
        read_signal([1, 2, 3])
