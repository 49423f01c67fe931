"""One phone's watch for falls: candidates from the profile, judged by the model, then followed to an outcome.

Everything is decided at whole seconds of the stretch, so the batching of the rows changes nothing.
"""

import math
from dataclasses import dataclass, replace

from aal.errors import AalError
from aal.events import Fall, GotUp
from aal.falls.model import FallModel, load_fall_model
from aal.falls.profile import ACTIVE_G, BEFORE_S, PEAK_ROW, Direction, Impact, Profile, cosine, direction
from aal.falls.rising import STEADY_COSINE, STEPPING_ROWS, Rising
from aal.pooling import Work, alone
from aal.samples import GRID_HZ, Grid

# The paper waits 5 s. The first whole second after this is 5 s from the impact on average.
INACTIVITY_S = 4.5
# Someone who is moving may be getting up, and is given until now to do so.
PATIENCE_S = 12.0
MOVING_G = 1.25
MOVING_COSINE = math.cos(math.radians(12))
# Tumbling on, or slipping while trying to rise, is the same fall.
SAME_FALL_S = 15.0
SAME_IMPACT_S = 1.5
WALK_S = 5  # this long active in one posture shows which way is up


@dataclass(slots=True)
class _Fallen:
    first_s: float  # the first peak that was confirmed
    t_s: float  # the hardest
    peak_g: float
    rising: Rising
    told: bool = False

    def age_s(self, t_s: float) -> float:
        return round(t_s - self.first_s, 3)  # so that a tie falls the same way at any epoch


class FallWatch:
    def __init__(self, model: FallModel | None = None, sensitivity: float = 0.5) -> None:
        if not 0 <= sensitivity <= 1:
            raise AalError(f"sensitivity must be from 0 to 1, not {sensitivity}")
        self._model = model or load_fall_model()
        self._least_score = self._model.least_score(sensitivity)
        self._profile = Profile()
        self._origin_s = 0.0
        self._walked: Direction | None = None
        self._walking_s = 0
        self._fallen: _Fallen | None = None

    @property
    def down(self) -> bool:
        """A fall was reported, and the person has not been seen to get up."""
        return self._fallen is not None and self._fallen.told

    @property
    def pending_s(self) -> float | None:
        """The time of the earliest sample that an undecided impact needs, if there is one."""
        if self._fallen and not self._fallen.told:
            return max(self._fallen.first_s - BEFORE_S, self._origin_s)
        row = self._profile.undecided_row()
        return None if row is None else self._time_s(row)

    def feed(self, grid: Grid) -> list[Fall | GotUp]:
        return alone(self.feeding(grid))

    def feeding(self, grid: Grid) -> Work[list[Fall | GotUp]]:
        profile, values = self._profile, grid.values
        if not profile.rows:
            self._origin_s = grid.time_s(grid.first)
        events: list[Fall | GotUp] = []
        start = 0
        while start < len(values):
            end = start + profile.room
            impacts = yield from profile.add(values[start:end, :3])
            start = end
            if end > len(values):
                break
            if impacts:
                self._fallen = yield from self._after(impacts)
            if self._fallen:
                events += self._follow(self._fallen)
            else:
                self._learn_upright()
        return events

    def provisional(self) -> Work[list[Fall]]:
        """What `finish` would report now. Nothing changes, so the stream may go on."""
        return self._untold((yield from self._after(self._profile.rest())))

    def finish(self) -> list[Fall | GotUp]:
        return alone(self.finishing())

    def finishing(self) -> Work[list[Fall | GotUp]]:
        """The stretch has ended: judge what there is. Whoever is down stays down into the next one."""
        self._fallen = yield from self._after(self._profile.rest())
        falls = self._untold(self._fallen)
        if self._fallen:
            self._fallen.told = True
        self._profile, self._walking_s = Profile(), 0
        return [*falls]

    def _untold(self, fallen: _Fallen | None) -> list[Fall]:
        if fallen is None or fallen.told:
            return []
        return [Fall(fallen.t_s, self._now_s, recovered=False)]

    def _after(self, impacts: list[Impact]) -> Work[_Fallen | None]:
        """Where things stand once these candidates are judged."""
        fallen = self._fallen
        scores = (yield self._model.scores_by_phone, impacts) if impacts else []
        for impact, score in zip(impacts, scores, strict=True):
            if score < self._least_score:
                continue
            t_s = self._time_s(impact.row)
            if fallen is None or (fallen.told and not 0 <= fallen.age_s(t_s) <= SAME_FALL_S):
                before = direction(impact.acc_g[: PEAK_ROW - GRID_HZ].sum(axis=0))
                floor = direction(impact.acc_g[PEAK_ROW + GRID_HZ : PEAK_ROW + 2 * GRID_HZ].sum(axis=0))
                fallen = _Fallen(t_s, t_s, impact.peak_g, Rising(self._walked, before, floor))
            elif not fallen.told and fallen.age_s(t_s) <= SAME_IMPACT_S and impact.peak_g > fallen.peak_g:
                fallen = replace(fallen, t_s=t_s, peak_g=impact.peak_g)
        return fallen

    def _follow(self, fallen: _Fallen) -> list[Fall | GotUp]:
        if fallen.rising.is_up(self._profile.recent_g(STEPPING_ROWS)):
            self._fallen, self._walking_s = None, 0
            if fallen.told:
                return [GotUp(self._now_s, fallen.t_s)]
            return [Fall(fallen.t_s, self._now_s, recovered=True)]
        waited_s = fallen.age_s(self._now_s)
        if fallen.told or waited_s < INACTIVITY_S or (waited_s < PATIENCE_S and self._moving()):
            return []
        fallen.told = True
        return [Fall(fallen.t_s, self._now_s, recovered=False)]

    def _moving(self) -> bool:
        *_, earlier, last, latest = self._profile.seconds
        return max(last.peak_g, latest.peak_g) > MOVING_G or cosine(earlier.up, latest.up) < MOVING_COSINE

    def _learn_upright(self) -> None:
        seconds = self._profile.seconds
        up, peak_g = seconds[-1]
        if peak_g > ACTIVE_G and len(seconds) > 1 and cosine(up, seconds[-2].up) > STEADY_COSINE:
            self._walking_s += 1
            if self._walking_s >= WALK_S:
                self._walked = seconds[-3].up  # the last seconds may already be part of a fall
        else:
            self._walking_s = 0

    @property
    def _now_s(self) -> float:
        return self._time_s(self._profile.rows - 1)

    def _time_s(self, row: int) -> float:
        return self._origin_s + row / GRID_HZ
