"""Synthetic motion, and recordings that the shipped model has seen: this proves plumbing, not accuracy."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from aal.errors import AalError
from aal.evaluation.falls import watched
from aal.evaluation.falls_examples import impact_time_s
from aal.events import Fall, GotUp
from aal.falls.model import FallModel, load_fall_model
from aal.falls.watch import PATIENCE_S, FallWatch
from aal.pooling import alone
from aal.recordings import datasets, read
from aal.samples import GRID_HZ, Grid
from simulators.body import clips

BODY = {name: clip[:, :3] for name, (clip,) in clips().items()}
IMPACT_ROW = int(np.linalg.norm(BODY["fall"], axis=1).argmax())
IMPACT_S = IMPACT_ROW / GRID_HZ


def rows(name, seconds):
    return np.resize(BODY[name], (round(seconds * GRID_HZ), 3))


def fall_until(after_s):
    return np.concatenate([BODY["fall"], rows("lying", 60)])[: IMPACT_ROW + round(after_s * GRID_HZ)]


def rocking(posture, seconds):
    """Rolling to and fro and pushing rhythmically, without getting anywhere."""
    t_s = np.arange(seconds * GRID_HZ)[:, None] / GRID_HZ
    rolled = Rotation.from_rotvec([0.25, 0, 0] * np.sin(2 * t_s)).apply(rows(posture, seconds))
    return rolled * (1 + 0.3 * np.sin(9 * t_s))


def feed(watch, *parts, first=0, origin_s=0.0):
    acc = np.concatenate(parts)
    return watch.feed(Grid(origin_s, first, np.hstack([acc, np.full((len(acc), 4), np.nan)])))


@pytest.mark.parametrize("lead_rows", [0, 13, 26, 49])
def test_someone_who_falls_and_lies_still_gets_one_alarm_within_six_seconds(lead_rows):
    watch = FallWatch()
    (fall,) = feed(watch, BODY["walking"][:lead_rows], fall_until(40)) + watch.finish()
    assert fall.t_s == pytest.approx(IMPACT_S + lead_rows / GRID_HZ, abs=0.1)
    assert 4 < fall.decided_s - fall.t_s <= 5.5
    assert not fall.recovered
    assert watch.down


@pytest.mark.parametrize("activity", ["walking", "jogging", "upstairs", "downstairs", "sitting", "lying"])
def test_daily_life_raises_nothing_wherever_the_stream_ends(activity):
    for end in range(150, 200, 7):
        watch = FallWatch()
        assert feed(watch, BODY[activity][:end]) + watch.finish() == []


def test_someone_who_struggles_on_the_floor_gets_an_alarm_and_is_not_taken_to_be_up():
    watch = FallWatch()
    (fall,) = feed(watch, fall_until(1.5), rocking("lying", 45))
    assert not fall.recovered
    assert fall.decided_s - fall.t_s <= PATIENCE_S + 1
    assert watch.down


def test_someone_who_walks_on_soon_after_gets_a_note():
    watch = FallWatch()
    (fall,) = feed(watch, fall_until(3), rows("walking", 20))
    assert fall.recovered
    assert not watch.down


def test_sitting_up_on_the_floor_is_not_getting_up_but_walking_is():
    watch = FallWatch()
    fall, up = feed(watch, fall_until(10), rows("standing", 30), rows("walking", 10))
    assert up == GotUp(pytest.approx(IMPACT_S + 43, abs=1.1), fall.t_s)
    assert not watch.down


def test_a_phone_that_moved_in_the_fall_clears_only_after_a_minute_of_steps():
    moved = Rotation.from_rotvec([0, 0, np.pi]).apply(rows("walking", 90))
    _, up = feed(FallWatch(), rows("walking", 10), fall_until(10), moved)
    assert 60 <= up.t_s - (IMPACT_S + 20) <= 75


@pytest.mark.parametrize(("apart_s", "falls"), [(3, 1), (6, 1), (30, 2)])
def test_a_second_impact_is_the_same_fall_unless_it_comes_much_later(apart_s, falls):
    events = feed(FallWatch(), fall_until(apart_s), rows("standing", 4), fall_until(20)[4 * GRID_HZ :])
    assert [(type(event), event.recovered) for event in events] == [(Fall, False)] * falls


@pytest.mark.parametrize("after_s", [0.4, 1, 2.5, 4.2])
def test_a_stream_that_ends_soon_after_the_impact_is_judged_on_what_there_is(after_s):
    watch = FallWatch()
    assert feed(watch, fall_until(after_s)) == []
    assert 0 <= watch.pending_s <= IMPACT_S - 4
    provisional = alone(watch.provisional())
    (fall,) = watch.finish()
    assert provisional == [fall]
    assert fall.decided_s == pytest.approx(IMPACT_S + after_s, abs=0.05)
    assert (watch.pending_s, watch.finish(), watch.down) == (None, [], True)


def test_a_stream_that_begins_just_before_the_impact_is_judged_too():
    (fall,) = feed(FallWatch(), fall_until(10)[IMPACT_ROW - GRID_HZ :])
    assert fall.t_s == pytest.approx(1, abs=0.1)


def test_whoever_is_down_stays_down_across_a_gap_until_they_walk():
    watch = FallWatch()
    (fall,) = feed(watch, fall_until(10)) + watch.finish()
    assert feed(watch, rows("walking", 10), origin_s=500) == [GotUp(pytest.approx(503, abs=1.1), fall.t_s)]


def test_nothing_is_pending_while_someone_rests():
    watch = FallWatch()
    assert watch.pending_s is None
    feed(watch, rows("sitting", 10.3))
    assert watch.pending_s is None


STORY = np.concatenate([fall_until(8), rows("walking", 6), fall_until(3), rows("walking", 6), fall_until(1)])


@settings(max_examples=15)
@given(st.lists(st.integers(0, len(STORY)), max_size=12), st.sampled_from([0.0, 1.7e9 + 0.123]))
def test_neither_batching_nor_the_epoch_nor_asking_early_changes_the_events(cuts, origin_s):
    whole, watch, events = FallWatch(), FallWatch(), []
    expected = feed(whole, STORY, origin_s=origin_s) + whole.finish()
    for first, part in zip([0, *sorted(cuts)], np.split(STORY, sorted(cuts)), strict=True):
        events += feed(watch, part, first=first, origin_s=origin_s)
        alone(watch.provisional())
    assert events + watch.finish() == expected
    assert [getattr(event, "recovered", "up") for event in expected] == [False, "up", True, False]


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_no_rotation_of_the_phone_changes_the_events(seed):
    turned = Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).apply(STORY)
    assert feed(FallWatch(), turned) == feed(FallWatch(), STORY)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [0, 1e-30, 1e6])
def test_a_dead_or_wild_sensor_raises_no_error(scale):
    watch = FallWatch()
    acc = np.random.default_rng(0).normal(size=(600, 3)) * scale
    acc[300] = 40
    assert len(feed(watch, acc) + watch.finish()) <= 1


def test_a_higher_sensitivity_catches_softer_falls():
    def caught(sensitivity):
        acc = fall_until(8)
        length = np.linalg.norm(acc, axis=1, keepdims=True) / 9.81
        softer = (acc * length ** (power - 1) for power in np.linspace(0.2, 1, 12))
        return sum(len(feed(FallWatch(sensitivity=sensitivity), one)) for one in softer)

    assert caught(0) <= caught(0.5) <= caught(1)
    assert caught(0) < caught(1)


@pytest.mark.parametrize("sensitivity", [-0.1, 2, float("nan")])
def test_a_sensitivity_out_of_range_is_refused(sensitivity):
    with pytest.raises(AalError, match="from 0 to 1"):
        FallWatch(sensitivity=sensitivity)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"format": np.array(99)}, "format 99"), ({"features": np.array(["smell"])}, "smell")],
)
def test_a_model_from_a_later_release_is_refused_on_loading_rather_than_at_a_fall(change, cause):
    with pytest.raises(AalError, match=cause):
        FallModel.from_arrays(load_fall_model().to_arrays() | change)


def test_a_phone_keeps_under_fifteen_kilobytes_however_long_it_walks():
    walk = rows("walking", 120)
    feed(FallWatch(), walk)
    tracemalloc.start()
    watches = [FallWatch() for _ in range(10)]
    for watch in watches:
        feed(watch, walk)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held / len(watches) < 15_000


def test_watching_needs_neither_scikit_learn_nor_scipy():
    code = "import sys, aal.falls.watch as w; w.FallWatch(); print({'sklearn', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_one_persons_real_falls_are_timed_right_and_their_daily_tasks_pass(dataset):
    paths = [path for path in datasets.files("sisfall", dataset("sisfall").parent) if "SA01" in path.name]
    assert len(paths) == 34
    missed = 0
    for recording in map(read, paths):
        events = watched(recording.samples, load_fall_model())
        missed += bool(recording.fall) and not events
        assert len(events) <= bool(recording.fall)
        for fall in events:
            assert fall.t_s == pytest.approx(impact_time_s(recording.samples), abs=1)
    assert missed <= 1
