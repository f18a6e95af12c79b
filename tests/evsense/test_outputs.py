import pytest

from evsense.files.outputs import replacing, write_csv, write_text
from evsense_models import InputError


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path):
    path = tmp_path / "result.txt"
    write_text(path, "old")

    def fail_midway():
        with replacing(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert [item.read_text() for item in tmp_path.iterdir()] == ["old"]


def test_an_input_is_not_overwritten_under_another_name(tmp_path):
    recording, link = tmp_path / "ecg.csv", tmp_path / "link.csv"
    recording.write_text("1\n")
    link.symlink_to(recording)
    with pytest.raises(InputError, match="is an input"):
        write_text(link, "events", [recording])
    assert recording.read_text() == "1\n"


def test_text_is_no_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", ["name", "value"], [["=1+1", -3]])
    assert (tmp_path / "t.csv").read_text() == "name,value\n'=1+1,-3\n"
