import shutil
from pathlib import Path

import numpy as np
import pytest

from evsense.recordings import open_recording
from evsense.tasks.breath.evaluation import evaluate_breath
from evsense.tasks.breath.labels import breath_records, read_breath_labels
from evsense.tasks.breath.noise import add_noise, chest_noise
from evsense_models import Signal


def labels(path):
    return [marks.tolist() for marks in read_breath_labels(open_recording(path, task="breath"))]


def test_the_numerics_are_no_records_and_the_tables_count_from_1(sets, chest):
    records = breath_records(sets / "bidmc")
    assert [path.stem for path in records] == ["bidmc01", "bidmc02", "bidmc03"]
    first, second = labels(records[1])
    assert second == chest(15)[1].tolist()
    assert len(first) == len(second) - 1


def test_the_annotation_files_serve_without_the_tables(data, tmp_path, caplog):
    for file in (data / "bidmc").glob("bidmc01.*"):
        shutil.copy(file, tmp_path)
    first, second = labels(tmp_path / "bidmc01")
    whole = labels(data / "bidmc" / "bidmc01")
    assert "bidmc_csv" in caplog.text
    assert np.abs(np.subtract(second, whole[1])).max() <= 1
    assert 0.8 * len(whole[0]) < len(first) <= len(whole[0])


def test_the_published_increases_are_met_on_bidmc(data):
    result = evaluate_breath(data / "bidmc")
    assert len(result.records) == 53
    assert result.sampling.reduction >= 0.98
    assert result.rms_increase(2, uniform=True) <= 0.3
    assert result.rms_increase(2) <= 0.17


@pytest.mark.parametrize("sampler", ["uniform", "pas", "lc", "fan", "cs", "prefilter"])
def test_each_fitting_sampler_is_scored_against_each_annotator(cli, made_up, sampler):
    result = cli("evaluate", "breath", "bidmc", "--sampler", sampler, "--json").json
    first, second = result["annotators"]
    rates = [record["rate_per_min"] for record in result["records"]]
    assert rates == pytest.approx([12, 15, 20], abs=0.3)
    assert second["uniform_rmse_per_min"] < 0.1 < first["uniform_rmse_per_min"]
    assert second["rmse_per_min"] < 0.3
    assert first["rms_increase_per_min"] == pytest.approx(
        first["rmse_per_min"] - result["annotators_rmse_per_min"]
    )
    if sampler in ("pas", "lc", "fan"):
        assert result["sampling_reduction"] >= 0.98


def test_a_sampler_that_loses_the_breaths_scores_badly(cli, made_up):
    result = cli("evaluate", "breath", "bidmc", "--event-rate", "0.2", "--json").json
    assert result["annotators"][1]["rmse_per_min"] > 5


def test_a_damaged_record_is_left_out_by_name(cli, made_up):
    shutil.copytree(made_up / "bidmc", "unzipped/bidmc-1.0.0")
    with open("unzipped/bidmc-1.0.0/bidmc_csv/bidmc_02_Breaths.csv", "a") as file:
        file.write("12,x\n")
    finished = cli("evaluate", "breath", "unzipped", "--json")
    assert [record["record"] for record in finished.json["records"]] == ["bidmc01", "bidmc03"]
    assert "line 32" in finished.json["left_out"][0]["reason"]
    assert "left out bidmc02" in finished.err


def test_equation_5_mixes_2_5_1_and_each_record_meets_its_own_stretch():
    t = np.arange(3600) / 360
    records = [Signal(np.rint(1000 * np.sin(2 * np.pi * hz * t)), 360) for hz in (1, 2, 3)]
    infos = [Signal(np.zeros(length), 125).info for length in (1000, 250)]
    first, second = chest_noise(records, infos)
    heights = np.abs(np.fft.rfft(first))[[8, 16, 24]] / 500
    assert heights == pytest.approx([2000, 5000, 1000], rel=0.01)
    assert second[50:150] == pytest.approx(first[50:150], abs=5)  # whole periods later
    assert np.r_[first, second] == pytest.approx(
        chest_noise(records, [Signal(np.zeros(1250), 125).info])[0]
    )


@pytest.mark.parametrize("snr_db", [30, 0])
def test_noise_is_scaled_to_the_ratio_whatever_the_offsets(chest, snr_db):
    signal = Signal(np.rint(9000 * chest(15)[0] + 20_000), 125)
    noise = np.random.default_rng(0).normal(7, 3, 15_000)
    added = add_noise(signal, noise, snr_db).codes - signal.codes
    assert 10 * np.log10(signal.codes.var() / np.mean(added**2)) == pytest.approx(snr_db, abs=0.01)


def test_the_noise_stress_runs_from_30_db_to_0_at_one_threshold(cli, made_up):
    result = cli("evaluate", "breath", "bidmc", "--snr", "--json").json
    quiet, *_, loud = result["noise"]
    assert [level["snr_db"] for level in result["noise"]] == [30, 25, 20, 15, 10, 5, 0]
    assert loud["settings"]["threshold"] == result["settings"]["threshold"]
    assert quiet["annotators"][1]["rmse_per_min"] < 0.3
    assert loud["annotators"][1]["rmse_per_min"] > 2


def test_without_labels_noise_is_judged_against_the_clean_signal(cli, made_up, chest, save_csv):
    save_csv("belt.csv", "belt", chest(18, fs_hz=25)[0], 25)
    words = ("belt.csv", "--sampler", "uniform", "--snr", "0", "--json")
    result = cli("evaluate", "breath", *words).json
    assert (result["annotators"], result["rmse_against_uniform_per_min"]) == ([], 0)
    assert result["noise"][0]["rmse_against_uniform_per_min"] > 2


def test_a_users_recording_gives_each_breath_and_no_rate_across_a_gap(
    cli, made_up, chest, save_csv, read_csv
):
    wave, peaks = chest(15, fs_hz=32)
    wave[40 * 32 : 60 * 32] = np.nan
    save_csv("belt.csv", "pulse,Respiration", np.c_[np.ones(len(wave)), wave], 32)
    finished = cli("evaluate", "breath", "belt.csv", "-o", "breaths.csv")
    assert "no labels" in finished.out
    assert "arbitrary units" in finished.err
    rows = read_csv("breaths.csv")
    expected_s = peaks[np.isfinite(wave[peaks])] / 32
    assert [float(row["time_s"]) for row in rows] == pytest.approx(expected_s, abs=0.2)
    assert [place for place, row in enumerate(rows) if not row["rate_per_min"]] == [0, 10]
    assert all(abs(float(row["rate_per_min"] or 15) - 15) < 1 for row in rows)


def test_a_flat_recording_has_no_rate(cli, made_up, save_csv):
    save_csv("flat.csv", "resp", np.ones(500), 25)
    (record,) = cli("evaluate", "breath", "flat.csv", "--json").json["records"]
    assert (record["breaths"], record["rate_per_min"]) == (0, None)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["absent"], "no such data set"),
        (["hapt"], "unpack"),
        (["ptbdb"], "--channel"),
        (["bidmc", "--sampler", "kb"], "Choose from"),
        (["bidmc", "--snr", "loud"], "decibels"),
        (["bidmc", "--snr", "nan"], "--snr must be"),
        (["bidmc", "--snr", "--noise", "ptbdb"], "ma"),
    ],
)
def test_bad_input_is_named(refused, made_up, words, said):
    assert said in refused("breath", *words)


@pytest.mark.parametrize("file", ["bidmc/bidmc_csv/bidmc_01_Breaths.csv", "nstdb/em.dat"])
def test_no_input_is_written_over(refused, made_up, file):
    before = (made_up / file).read_bytes()
    assert "is an input" in refused("breath", "bidmc", "--snr", "9", "-o", made_up / file)
    assert (made_up / file).read_bytes() == before


def test_the_manual(follow, examples, made_up, chest, save_csv):
    save_csv("belt.csv", "resp", chest(15, fs_hz=25)[0], 25)
    assert "against annotator 2" in follow("tasks/breath.md")[0].out
    assert Path("breaths.csv").exists()
    for block in examples("tasks/breath.md", "python"):
        exec(block, {})
