import json
from dataclasses import replace

import numpy as np
import pytest

from aal.activities import POSTURES
from aal.errors import AalError
from aal.evaluation.everyday import after_walking, rotated, without_gyroscope
from aal.evaluation.protocols import Outcome, told
from aal.evaluation.scores import score
from aal.findings import findings
from aal.pipeline import Pipeline
from aal.recognition.methods import load_model
from aal.recognition.oriented.method import OrientedSvmHmm
from aal.recordings import read
from aal.samples import Recording, Samples, concatenated


@pytest.fixture(scope="module")
def model():
    return load_model("oriented-svm-hmm")


@pytest.fixture(scope="module")
def waist(dataset):
    recording = read(dataset("hapt") / "RawData/acc_exp03_user02.txt")
    return replace(recording, labels=tuple(x for x in recording.labels if "_to_" not in x.activity))


def right(model, recording):
    return score([Outcome("", "", recording.labels, told(model, recording))], {})["accuracy"]["value"]


def part(recording, activity):
    label = next(label for label in recording.labels if label.activity == activity)
    return recording.samples[round(label.start_s * 50) : round(label.end_s * 50)]


def in_turn(*parts):
    samples = concatenated(list(parts))
    return replace(samples, t_s=np.arange(len(samples)) / 50)


def turned(samples, seed):
    return rotated(Recording("", samples), np.random.default_rng(seed)).samples


def mostly(moments):
    return max(moments, key=lambda moment: moment.end_s - moment.start_s)


@pytest.mark.parametrize("seed", range(3))
def test_after_some_walking_no_rotation_changes_the_result(model, waist, seed):
    walked = after_walking(waist, [waist])
    assert told(model, rotated(walked, np.random.default_rng(seed))) == told(model, walked)
    assert right(model, walked) > 0.9


def test_a_phone_without_a_gyroscope_is_read_as_one_that_sends_zeros(model, waist):
    zeros = replace(waist, samples=replace(waist.samples, gyro_radps=0 * waist.samples.gyro_radps))
    assert told(model, zeros) == told(model, without_gyroscope(waist, None))
    assert right(model, zeros) > 0.9


def test_a_posture_is_told_with_less_confidence_until_upright_is_known_and_a_restart_keeps_it(model, waist):
    lying, walker = turned(part(waist, "lying"), 5), Pipeline(model)
    assert all(moment.confidence <= 0.5 for moment in findings(Pipeline(model), [lying]))
    findings(walker, [turned(part(waist, "walking"), 5)])
    restarted = Pipeline(model, memory=json.loads(json.dumps(walker.memory())))
    moment = mostly(findings(restarted, [lying]))
    assert (moment.activity, moment.confidence > 0.5) == ("lying", True)


@pytest.mark.parametrize("posture", ["sitting", "standing"])
def test_a_posture_that_could_be_either_outlasts_a_restart(model, waist, posture):
    standing, before = part(waist, "standing")[100:400], Pipeline(model)
    findings(before, [standing])
    after = Pipeline(model, memory=before.memory() | {"activity": posture})
    assert [moment.activity for moment in findings(after, [standing])] == [posture]


def test_a_phone_put_back_another_way_is_right_again_after_a_few_steps(model, waist):
    walking, standing = part(waist, "walking"), part(waist, "standing")
    samples = in_turn(turned(walking, 1), turned(in_turn(walking[:500], standing), 2))
    assert findings(Pipeline(model), [samples])[-1].activity == "standing"


def test_the_same_tilt_is_sitting_in_a_pocket_and_lying_at_the_waist(model, waist):
    samples = in_turn(part(waist, "walking"), part(waist, "lying"))
    found = {place: findings(Pipeline(model, placement=place), [samples])[-1] for place in ("auto", "pocket")}
    assert {place: moment.activity for place, moment in found.items()} == {
        "auto": "lying",
        "pocket": "sitting",
    }


def test_walking_tells_a_pocket(model, dataset):
    pipeline = Pipeline(model)
    findings(pipeline, [read(dataset("motionsense") / "A_DeviceMotion_data/wlk_7/sub_1.csv").samples[:1000]])
    assert pipeline.memory()["pocket"] > 0.9


def test_a_look_at_the_screen_is_not_lying_down(model, waist):
    standing = part(waist, "standing")
    samples = in_turn(part(waist, "walking"), standing, part(waist, "lying")[:100], standing)
    postures = [x for x in findings(Pipeline(model), [samples]) if x.activity in POSTURES]
    assert postures[-1].activity == "standing"


def test_synthetic_shaking_is_unknown(model):
    t_s = np.arange(1500) / 50
    acc = np.random.default_rng(3).normal([0, 0, 9.81], 6, (len(t_s), 3))
    assert mostly(findings(Pipeline(model), [Samples(t_s, acc)])).activity == "unknown"


def test_a_lift_does_not_turn_standing_into_stairs(model, waist):
    standing = part(waist, "standing")
    rising = replace(standing, pressure_hpa=1000 - 0.03 * standing.t_s)
    assert {moment.activity for moment in findings(Pipeline(model), [rising])} == {"standing"}


def test_training_on_one_recording_without_a_gyroscope_learns_it_and_survives_being_stored(dataset, waist):
    recording = read(dataset("hapt") / "RawData/acc_exp03_user02.txt")
    fitted = OrientedSvmHmm.fit([without_gyroscope(recording, None)])
    assert told(OrientedSvmHmm.from_arrays(fitted.to_arrays()), waist) == told(fitted, waist)
    assert right(fitted, waist) > 0.85


def test_training_without_walking_says_what_it_needs(waist):
    still = replace(waist, labels=tuple(x for x in waist.labels if x.activity in POSTURES))
    with pytest.raises(AalError, match="walking"):
        OrientedSvmHmm.fit([still])
