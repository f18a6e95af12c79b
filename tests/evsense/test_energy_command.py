import numpy as np
import pytest

from evsense.files.events import write_events
from evsense.flows.energy import Node, estimate_energy
from evsense.reproduce import surrel_energy
from evsense.reproduce.zanoli_energy import on_real_streams, published_platform
from evsense_models import Signal, synthetic_ecg
from evsense_models.samplers import Pas


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    path = tmp_path_factory.mktemp("energy") / "my events.csv"
    write_events(path, Pas().stream(synthetic_ecg(50).signal))
    return path


def test_the_parts_add_up_and_events_save_power(cli, events):
    result = cli("energy", events, "--json").json
    assert 0 < result["average_power_w"] < result["baseline_power_w"]
    parts = result["design"]["parts"]
    assert sum(part["power_w"] for part in parts) == pytest.approx(result["average_power_w"])


def test_flags_are_the_nodes_keywords(cli, events):
    flags = (
        "--clock 16e6 --adc ads1191 --radio lora --result-rate 80 --wake fifo --window 0.5min "
        "--fifo-level 3 --battery li-ion-710 --self-discharge 5%/month --sampler-power zanoli "
        "--cycles-per-event 300 --cycles-per-sample 90 --processing on-node"
    )
    node = Node(
        clock_hz=16e6, adc="ads1191", radio="lora", result_bits_per_s=80, wake="fifo", window_s=30,
        fifo_level=3, battery="li-ion-710", self_discharge_per_year=0.6, sampler_power="zanoli",
        cycles_per_event=300, cycles_per_sample=90, processing="on-node",
    )  # fmt: skip
    done = cli("energy", events, *flags.split(), "--json")
    in_python = estimate_energy(events, node).to_json()
    assert done.json == in_python | {"notes": done.json["notes"]}  # which name flags or keywords
    assert len(done.json["notes"]) == len(in_python["notes"])
    assert "note: the lora radio is on air" in done.err


def test_the_text_gives_the_answer_the_origins_and_the_sources(cli, events):
    text = cli("energy", events, "--platform", "mrwolf-paper", "--sources").out
    assert "with no front end and no radio" in text.splitlines()[0]
    assert "less than uniform sampling at the same rate, which is the papers' comparison" in text
    assert "left out" in text
    assert "derived, calibrated" in text
    assert "Zanoli et al., Table I" in text


def test_a_shown_platform_can_be_edited_and_used(cli, events, tmp_path):
    assert "stm32l151" in cli("energy", "--list", "--json").json["platform"]
    mine = tmp_path / "mine.toml"
    mine.write_text(cli("energy", "--show", "stm32l151").out.replace('"1.7 uA"', '"2.7 uA"'))
    before = cli("energy", events, "--json").json
    after = cli("energy", events, "--platform", mine, "--json").json
    assert after["average_power_w"] - before["average_power_w"] == pytest.approx(3e-6, rel=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--platform stm32l15", "did you mean 'stm32l151'?"),
        ("--clock 3MHz", "has figures for 2 MHz, 4 MHz"),
        ("--clock 4", "--clock: '4' needs a unit"),
        ("--battery 500", "--battery: '500' needs a unit"),
        ("--battery 2Wh", 'write it like "225 mAh"'),
        ("--window 0", "--window must be a number from"),
        ("--window 1us", "holds no sample"),
        ("--fifo-level 2.5", "--fifo-level must be"),
        ("--fifo-level 999", "holds 256 events"),
        ("--wake dma", "--wake is event, fifo, window or best"),
        ("--wake fifo --platform mrwolf-paper", "has no --wake fifo"),
        ("--report-clock 1MHz", "need --power-report"),
        ("--cycles-per-event 1e6", "does not fit the clock"),
        ("--list", "give one of"),
    ],
)
def test_bad_flags_get_one_message(cli, events, flags, message):
    done = cli("energy", events, *flags.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_the_manuals_examples_run(data, follow, examples, capfd):
    assert all("than uniform sampling" in done.out for done in follow("energy.md")[1:])
    exec(*examples("energy.md", "python"))
    design_w, baseline_w, _ = map(float, capfd.readouterr().out.split())
    assert 335e-6 < design_w < baseline_w


@pytest.mark.parametrize("sampler", ["jit", "kb", "cs", "prefilter", "uniform"])
def test_run_and_its_events_file_give_one_estimate(cli, tmp_path, sampler):
    np.save(tmp_path / "ecg.npy", synthetic_ecg(15).signal.codes / 200)
    reading = [tmp_path / "ecg.npy", "--fs", 360, "--unit", "mV", "--sampler", sampler]
    whole = cli("run", *reading, "--platform", "msp430", "-o", tmp_path, "--json").json
    alone = cli("energy", tmp_path / "events.csv", "--platform", "msp430", "--json").json
    assert whole["energy"] == alone


def test_a_stream_of_one_sample_is_priced(cli, tmp_path):
    write_events(tmp_path / "one.csv", Pas().stream(Signal([5], 360)))
    assert cli("energy", tmp_path / "one.csv", "--json").json["duration_s"] == pytest.approx(
        1 / 360
    )


def test_zanolis_savings_follow_from_the_papers_platform():
    rows = published_platform().rows
    assert [row.published for row in rows[:2]] == [44.6, 47.3]
    for row in rows:
        assert row.ours == pytest.approx(row.published, abs=0.3 if row.published != 40 else 2), (
            row.label
        )


def test_zanolis_saving_holds_on_the_real_streams(data):
    assert on_real_streams().rows[0].ours == pytest.approx(44.6, abs=0.3)


def test_surrels_totals_are_met_as_published_and_differ_physically():
    published, physical = (table().rows for table in surrel_energy.TABLES)
    assert len(published) == len(physical) == 12
    for row in published:
        assert row.ours == pytest.approx(row.published, rel=0.1), row.label
    for row in physical:
        if row.label.startswith("LoRa, stream"):
            assert row.ours > 5 * row.published
