"""Annotation files, held to the wfdb package in both directions."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from evsense.files.annotations import decode_annotations, encode_beats
from evsense.tasks.qrs.labels import read_beat_labels
from evsense_models import InputError

steps = st.lists(st.integers(1, 2000) | st.sampled_from([1023, 1024, 1 << 16, 1 << 31]), max_size=9)


@given(steps, st.sampled_from([100, 360, 499.7]))
def test_wfdb_reads_back_what_we_write(tmp_path, steps, fs_hz):
    beats = np.cumsum([0, *steps])
    (tmp_path / "a.qrs").write_bytes(encode_beats(beats, fs_hz))
    marks = wfdb.rdann(str(tmp_path / "a"), "qrs")
    assert (marks.sample.tolist(), set(marks.symbol), marks.fs) == (beats.tolist(), {"N"}, fs_hz)


def test_a_file_with_no_beats_can_be_read(tmp_path):
    (tmp_path / "a.qrs").write_bytes(encode_beats(np.empty(0, np.int64), 360))
    assert len(wfdb.rdann(str(tmp_path / "a"), "qrs").sample) == 0


@pytest.mark.parametrize("name", ["mitdb/100", "mitdb/207", "mitdb/232", "nstdb/118e12"])
def test_we_read_real_files_as_wfdb_does(data, name):
    ours = decode_annotations((data / f"{name}.atr").read_bytes())
    theirs = wfdb.rdann(str(data / name), "atr", return_label_elements=["label_store"])
    assert ours.time.tolist() == theirs.sample.tolist()
    assert ours.code.tolist() == theirs.label_store.tolist()


def test_only_beats_are_labels_and_flutter_is_ignored(record, tmp_path):
    record("a")
    marks = {10: "+", 50: "N", 90: "~", 400: "V", 700: "[", 750: "!", 800: "]", 900: "/", 9000: "["}
    wfdb.wrann("a", "atr", np.array(list(marks)), list(marks.values()), write_dir=str(tmp_path))
    labels = read_beat_labels(tmp_path / "a")
    assert labels.index.tolist() == [50, 400, 900]
    assert labels.ignore.tolist() == [[700, 801], [9000, 30 * 360]]


def test_labels_on_a_finer_clock_are_converted(record, tmp_path):
    record("a")
    wfdb.wrann("a", "atr", np.array([1000, 2500]), ["N", "N"], fs=1000, write_dir=str(tmp_path))
    assert read_beat_labels(tmp_path / "a").index.tolist() == [360, 900]


@given(st.binary(max_size=40))
def test_any_bytes_are_read_or_refused(content):
    try:
        marks = decode_annotations(content)
    except InputError:
        return
    assert len(marks.time) == len(marks.code) == len(marks.note)
