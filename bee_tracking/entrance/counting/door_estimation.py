"""Learn the doorway from where tracks begin and end.

Each bee that vanishes, or appears, votes for the thresholds that she was crossing: a Hough transform over
straight lines, for a slot, and over circles, for a hole seen from the front. Broken tracks agree on none.
Where the winner does not explain the long tracks, the doorway is a zone: see `door_zone`.
"""

import logging
import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bee_tracking.arrays import Floats
from bee_tracking.entrance.counting.crossings import CUT
from bee_tracking.entrance.counting.door_zone import FEWEST_JOURNEYS, JOURNEY, JourneyEnd, explained, fit_zone
from bee_tracking.entrance.counting.doorway import LAST_SEEN, Doorway
from bee_tracking.entrance.counting.fly_through import UNSEEN_FRAMES, fits_door
from bee_tracking.entrance.flights.flight_state import Step

log = logging.getLogger(__name__)

CURE = "give it with --entrance L,T,R,B or as counting.entrance"

# A doorway is believed when many bees have shown it. Once patience has run out, it takes some to replace an
# earlier doorway, and two to be better than none.
MANY_WITNESSES = 25
SOME_WITNESSES = 5
FEW_WITNESSES = 1.5
PATIENCE = 20.0  # seconds from the first bee

# In body lengths.
LEG = 0.6  # the way over which a bee's heading is measured
SCATTER = 0.4  # across the threshold, of the places where bees are last seen
DEPTH = 4.0  # of a learnt doorway, from its threshold into the hive
SIDE_MARGIN = 2.0  # beyond the outermost bee so far
UNSEEN_WIDTH = 60.0  # shared among the witnesses and added to that margin: a few bees show little of a door

TRAIL_LEGS = 40
REMEMBERED = 300  # vanishings
BORDER_WEIGHT = 0.4  # at the image's border, bees vanish with or without a door
CHANCE = 0.1  # the share of broken tracks that may seem to agree on some line
RIVALRY = 0.7  # a second doorway with this share of the first one's votes leaves the choice in doubt
DIRECTIONS = np.radians(np.arange(0, 360, 3))
RADII = np.array([0.5, 0.9, 1.3, 1.8, 2.5])  # body lengths, of the holes that are tried
CLEAR_THRESHOLD = 0.3  # of all vanishings; a threshold with so many witnesses is one, whatever tracks break
EVIDENT = 0.37  # of all vanishings; a doorway with fewer witnesses may yet give way to another
LEAST_EXPLAINED = 0.35  # of the journeys, by a threshold that is to be trusted
WALKER = 0.85  # the trust in the place where a bee vanished, which is less the longer her stride
ROUNDER = 1.2  # a hole must have this many times the votes of the best slot


class Vanishing(NamedTuple):
    """A bee's last step, or her first one played backwards."""

    u: float
    v: float
    heading: float
    length: float
    weight: float
    stride: float
    """Her way from frame to frame, in pixels. She vanished anywhere along the next."""


@dataclass(frozen=True, slots=True)
class DoorSurvey:
    """The doorway that the vanishings so far agree on."""

    doorway: Doorway
    inward: float | None
    """The direction in which bees enter a slot; None for a hole."""
    witnesses: float
    """How many more bees vanish across its threshold than chance explains."""
    rivalled: bool
    """About as many vanish somewhere else, as at the two ends of a tunnel."""


@dataclass(slots=True)
class _Trail:
    legs: deque[Step]
    """Steps that are `LEG` apart."""
    first: list[Step]
    last: deque[Step]
    """The first two steps, and the last two."""
    has_set_out: bool = False


class Surveyor:
    """Collects the places where bees near the board appear and vanish."""

    def __init__(self, image_size: tuple[int, int]) -> None:
        self._image_size = image_size
        self._trails: dict[int, _Trail] = {}
        self._believed: DoorSurvey | None = None
        self.start_again()

    def start_again(self) -> None:
        """Forget the evidence. The old doorway stands only if the bees show no new one in time."""
        self._vanishings: deque[Vanishing] = deque(maxlen=REMEMBERED)
        self._journeys: deque[JourneyEnd] = deque(maxlen=REMEMBERED // 3)
        self._news = 0
        self._survey: DoorSurvey | None = None
        self._first_bee = math.inf
        self._learning = True

    @property
    def is_rivalled(self) -> bool:
        return bool(self._believed and self._believed.rivalled)

    def update(self, steps: list[Step], ended: list[int], watched: tuple[float, float]) -> None:
        """`watched` is the time from the first frame to the last, at both of which tracks end for no door."""
        for step in steps:
            if not step.seen:
                continue
            self._first_bee = min(self._first_bee, step.time)
            if step.track_id in self._trails:
                self._follow(self._trails[step.track_id], step, watched[0])
            else:
                self._trails[step.track_id] = _Trail(deque([step], TRAIL_LEGS), [step], deque([step], 2))
        for track_id in ended:
            trail = self._trails.pop(track_id, None)
            if trail and len(trail.legs) > 1 and watched[1] - trail.last[1].time > CUT:
                before, last = trail.last
                self._note(trail.legs[-2], last, last.time - before.time)
                if far := next((leg for leg in reversed(trail.legs) if _apart(leg, last) > JOURNEY), None):
                    self._note_journey(far, before, last)

    def _follow(self, trail: _Trail, step: Step, start: float) -> None:
        trail.last.append(step)
        trail.first = [*trail.first, step][:2]
        if _apart(step, trail.legs[-1]) <= LEG:
            return
        trail.legs.append(step)
        first, second = trail.first
        if len(trail.legs) == 2 and first.time - start > CUT:
            self._note(step, first, second.time - first.time)
        if not trail.has_set_out and _apart(step, first) > JOURNEY and first.time - start > CUT:
            trail.has_set_out = True
            self._note_journey(step, second, first)

    def _note_journey(self, far: Step, before: Step, last: Step) -> None:
        (width, height), du, dv = self._image_size, last.u - before.u, last.v - before.v
        u, v = last.u + UNSEEN_FRAMES * du, last.v + UNSEEN_FRAMES * dv
        if fits_door(last) and min(u, v, width - u, height - v) > last.length:
            heading = math.atan2(last.v - far.v, last.u - far.u)
            self._journeys.append(JourneyEnd(last.u, last.v, heading, last.length, math.hypot(du, dv)))

    def doorway(self, now: float) -> Doorway | None:
        """None while it is worth waiting for more bees, or none has ever shown a doorway."""
        if self._news > (0 if now == math.inf else len(self._vanishings) // 10):
            self._survey, self._news = self._best_survey(), 0
        survey, patient = self._survey, now < self._first_bee + PATIENCE
        enough = MANY_WITNESSES if patient else SOME_WITNESSES if self._believed else FEW_WITNESSES
        is_doubtful = survey and (survey.rivalled or survey.witnesses < EVIDENT * len(self._vanishings))
        if survey and survey.witnesses >= enough and not (patient and is_doubtful):
            if survey.rivalled and not (self._believed and self._believed.rivalled):
                log.warning("bees vanish at two places, so the entrance may be the wrong one; %s", CURE)
            self._believed, self._learning = survey, False
        return None if self._believed is None or (self._learning and patient) else self._believed.doorway

    def _best_survey(self) -> DoorSurvey:
        survey = _fit(np.array(self._vanishings), self._believed, self._image_size)
        journeys = np.array(self._journeys)
        count = explained(survey.doorway, journeys)
        zone = (
            fit_zone(journeys, self._image_size, survey.inward) if len(journeys) >= FEWEST_JOURNEYS else None
        )
        if zone and survey.witnesses < CLEAR_THRESHOLD * len(self._vanishings):
            return DoorSurvey(zone[0], None, zone[1], False)
        if count >= LEAST_EXPLAINED * len(journeys):
            return survey
        # Short tracks also agree on the edge of a crowd, so this is believed only for want of a better one.
        is_refuted = len(journeys) >= FEWEST_JOURNEYS
        return replace(
            survey, witnesses=min(survey.witnesses, SOME_WITNESSES), rivalled=survey.rivalled or is_refuted
        )

    def _note(self, before: Step, last: Step, interval: float) -> None:
        (width, height), du, dv = self._image_size, last.u - before.u, last.v - before.v
        share = interval / abs(last.time - before.time)
        u, v = last.u + UNSEEN_FRAMES * share * du, last.v + UNSEEN_FRAMES * share * dv
        if (before.is_low and last.is_low) or (fits_door(last) and min(u, v, width - u, height - v) > 0):
            at_border = min(last.u, last.v, width - last.u, height - last.v) < last.length
            place = last.u + share * du / 2, last.v + share * dv / 2
            weight, stride = BORDER_WEIGHT if at_border else 1.0, share * math.hypot(du, dv)
            self._vanishings.append(Vanishing(*place, math.atan2(dv, du), last.length, weight, stride))
            self._news += 1


def _apart(step: Step, other: Step) -> float:
    """In body lengths."""
    return math.hypot(step.u - other.u, step.v - other.v) / step.length


def _fit(vanishings: Floats, believed: DoorSurvey | None, image_size: tuple[int, int]) -> DoorSurvey:
    places, length = vanishings[:, :2], float(np.median(vanishings[:, 3]))
    votes, (hole_votes, centre, radius) = _votes(vanishings), _best_hole(vanishings)
    totals = votes.sum(axis=1)
    # Between the two ends of a tunnel the choice must not waver, or entries would turn into exits.
    loyal = np.cos(DIRECTIONS - believed.inward) > 0 if believed and believed.inward is not None else True
    best = int(np.argmax(np.where(loyal, totals, RIVALRY * totals)))
    if hole_votes.sum() > ROUNDER * totals[best] and np.count_nonzero(hole_votes) >= SOME_WITNESSES:
        turns = DIRECTIONS[::8]
        rim = centre + (radius - LAST_SEEN * length) * np.column_stack([np.cos(turns), np.sin(turns)])
        return DoorSurvey(
            Doorway([rim], image_size), None, np.count_nonzero(hole_votes) - CHANCE * len(places), False
        )
    voters = votes[best] > 0
    rivals = totals[np.cos(DIRECTIONS - DIRECTIONS[best]) < 0]
    doorway = Doorway([_behind(vanishings[voters], DIRECTIONS[best])], image_size, is_slot=True)
    witnesses = voters.sum() - CHANCE * len(places)
    return DoorSurvey(doorway, DIRECTIONS[best], witnesses, bool(rivals.max() > RIVALRY * totals[best]))


def _tolerances(vanishings: Floats) -> Floats:
    """Pixels by which each bee may have vanished off the threshold."""
    return np.asarray(np.hypot(SCATTER * np.median(vanishings[:, 3]), vanishings[:, 5] / 2))


def _best_hole(vanishings: Floats) -> tuple[Floats, Floats, float]:
    """Each bee's vote for the best circle, and its centre and radius. The centres tried lie ahead of bees."""
    places, headings = (
        vanishings[:, :2],
        np.column_stack([np.cos(vanishings[:, 2]), np.sin(vanishings[:, 2])]),
    )
    tried = slice(None, None, 1 + len(places) // MANY_WITNESSES // 2)
    radii = np.repeat(RADII * np.median(vanishings[:, 3]), len(places[tried]))
    centres = np.tile(places[tried], (len(RADII), 1)) + radii[:, None] * np.tile(
        headings[tried], (len(RADII), 1)
    )
    (u, v), tolerances = places.T, _tolerances(vanishings)
    for _ in range(3):  # Each circle moves towards the one that fits its voters best.
        du, dv = centres[:, :1] - u, centres[:, 1:] - v
        distances = np.sqrt(du * du + dv * dv) + 1e-6
        errors, du, dv = distances - radii[:, None], du / distances, dv / distances
        facing = np.maximum(du * headings[:, 0] + dv * headings[:, 1], 0)
        votes = vanishings[:, 4] * facing * np.maximum(1 - (errors / tolerances) ** 2, 0)
        pulls = votes * errors / (votes.sum(axis=1, keepdims=True) + 1e-6)
        centres = centres - np.column_stack([(pulls * du).sum(axis=1), (pulls * dv).sum(axis=1)])
        radii = radii + pulls.sum(axis=1) / 2
    best = int(votes.sum(axis=1).argmax())
    return votes[best], centres[best], float(radii[best])


def _votes(vanishings: Floats) -> Floats:
    """(directions, bees): each bee's vote for the best of the lines that are crossed in each direction."""
    u, v, headings, lengths, weights, _ = vanishings.T
    inward = np.column_stack([np.cos(DIRECTIONS), np.sin(DIRECTIONS)])
    depths = inward @ np.array([u, v]) / (SCATTER * np.median(lengths))
    depths -= depths.min(axis=1, keepdims=True)
    weights = weights * np.maximum(inward @ np.array([np.cos(headings), np.sin(headings)]), 0)
    bins = np.rint(2 * depths).astype(int) + 1
    width = bins.max() + 2
    cells = bins + width * np.arange(len(inward))[:, None]
    tally = np.bincount(cells.ravel(), weights.ravel(), width * len(inward)).reshape(-1, width)
    lines = np.argmax(tally[:, 1:-1] + 0.75 * (tally[:, :-2] + tally[:, 2:]), axis=1) / 2
    errors = (depths - lines[:, None]) * SCATTER * np.median(lengths) / _tolerances(vanishings)
    return np.asarray(weights * np.maximum(1 - errors**2, 0))


def _behind(vanishings: Floats, direction: float) -> Floats:
    """The corners of a rectangle behind the line on which these bees vanished."""
    places, length = vanishings[:, :2], float(np.median(vanishings[:, 3]))
    trust = (SCATTER * length / _tolerances(vanishings)) ** 2
    inward = np.array([math.cos(direction), math.sin(direction)])
    sideways = np.array([-inward[1], inward[0]])
    along, depths = places @ sideways, places @ inward
    # Least squares finds the slant between two of the directions voted on; the ridge keeps few bees from it.
    spread = along - np.average(along, weights=trust)
    slope = trust * spread @ depths / (trust * spread @ spread + (5 * length) ** 2)
    inward = (inward - slope * sideways) / math.hypot(1, slope)
    sideways = np.array([-inward[1], inward[0]])
    along, depths = places @ sideways, places @ inward
    order = np.argsort(depths)
    threshold = depths[order][np.searchsorted(trust[order].cumsum(), trust.sum() / 2)] + LAST_SEEN * length
    if (trust > WALKER).sum() >= 2 * SOME_WITNESSES:  # Flyers are also lost over the wall beside the door.
        along = along[trust > WALKER]
    margin = (SIDE_MARGIN + UNSEEN_WIDTH / len(along)) * length
    first, last, back = along.min() - margin, along.max() + margin, threshold + DEPTH * length
    return np.asarray(
        np.array([(first, threshold), (last, threshold), (last, back), (first, back)]) @ [sideways, inward]
    )
