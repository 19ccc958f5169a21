"""The learnt segmentation of one scene: registration, the bees' size, the network, and depth."""

import math
from collections import deque
from statistics import median

import cv2
import numpy as np

from bee_tracking.arrays import Bools, Floats, Image
from bee_tracking.camera.model import Camera, Plane
from bee_tracking.entrance.segmentation.depth_background import Surface, usual_disparity
from bee_tracking.entrance.segmentation.learnt.close_ups import CloseUps
from bee_tracking.entrance.segmentation.learnt.depths import measure_depths, unseen_flyers
from bee_tracking.entrance.segmentation.learnt.detector import SURE, Detector, Found
from bee_tracking.entrance.segmentation.learnt.hysteresis import Hysteresis
from bee_tracking.entrance.segmentation.learnt.look_memory import Moment
from bee_tracking.entrance.segmentation.learnt.second_opinion import SecondOpinion
from bee_tracking.entrance.segmentation.learnt.size_search import SizeSearch
from bee_tracking.entrance.segmentation.learnt.verifier import Verifier
from bee_tracking.entrance.segmentation.learnt.video import VideoFinder
from bee_tracking.entrance.segmentation.parameters import SegmentationParameters
from bee_tracking.entrance.segmentation.registration import Registration
from bee_tracking.entrance.segmentation.samples import CELL, Samples, ranked
from bee_tracking.entrance.segmentation.scale import Scale
from bee_tracking.frames import Frame, in_grey
from bee_tracking.planar import AnyImage, as_array
from bee_tracking.tracking.detections import ELLIPSE, Detections, Sight

_UNSEEN_LENGTH = 0.035  # Of the image's longer side, until a bee has been seen.
_FIRST_LOOKS = 4  # Of the frames that the scene is learnt from, for the bees' size.
_LOOK_EVERY = 4.0  # Seconds between further looks, until that is settled.
_OTHER_SIZE = 1.35  # A new length is taken over where it differs by this factor.
_REMEMBERED_LENGTHS = 2000
_LOST_FOR = 0.4  # Seconds without registration, after which the scene is learnt again. A hand passes sooner.
_STEREO_SWAY = 0.5  # Body lengths. The depth background does not follow the camera.
_LEAST_CHANGE = 15.0  # Coded grey levels. Depth alone, where the image has not changed, is a wrong match.
_OBSERVE_EVERY = 0.1  # seconds


class LearntWatch:
    """What has been learnt of one scene. Where its background no longer fits, bees are found without it."""

    def __init__(
        self,
        camera: Camera | None,
        parameters: SegmentationParameters,
        samples: Samples,
        visible: Image | None,
    ) -> None:
        self._camera, self._parameters = camera, parameters
        self._detector = Detector.load(parameters.model)
        self._verifier = Verifier.load(parameters.verifier_model, parameters.model)
        self._close_ups = CloseUps.load(parameters.pollen_model, parameters.hornet_model)
        self._registration = Registration(samples.images[0], visible)
        aligned = self._aligned(samples)
        scene = self._scene = ranked(aligned)[len(aligned) // 2]
        self._registration.restart(in_grey(scene))
        disparity = usual_disparity(samples.disparities) if camera else None
        self._search: SizeSearch | None = None
        self._is_size_free = not (parameters.body_pixels or (camera and disparity))
        if camera and disparity and not parameters.body_pixels:
            length = parameters.body_length * disparity / camera.baseline
        else:
            length = parameters.body_pixels or self._first_length(
                aligned, len(aligned) == len(samples.images)
            )
        self._scale = Scale(scene.shape[:2], length, disparity)
        self._surface: Surface | None = None
        if camera and samples.disparities:
            maps = [self._scale.disparity(sample, CELL) for sample in samples.disparities]
            self._surface = Surface(
                self._scale.camera(camera), maps, parameters.clearance, self._scale.usual_disparity
            )
        self._take_length(length)
        self._lengths: deque[float] = deque(maxlen=_REMEMBERED_LENGTHS)
        self._looked_at = self._observed_at = self._registered_at = samples.times[-1]
        self.knocked = False
        """Whether the scene must be learnt again."""

    @property
    def board(self) -> Plane | None:
        return self._surface.board if self._surface and not self.knocked else None

    def see(self, frame: Frame) -> Detections:
        """The detections have no IDs yet."""
        is_registered, to_scene = self._register(frame)
        picture = self._picture(frame)
        found, looks = self._finder.find(frame.time, picture, to_scene, is_registered)
        surface = self._surface if is_registered else None
        disparities, flies = self._depths(found, frame, surface)
        found["score"], suspicion, is_part = self._opinion.review(found, looks, flies, is_registered)
        blurs = (looks["edge"] / found["major"])[found["score"] - suspicion > SURE]
        accepted, has_arrived = self._hysteresis.accept(frame.time, found, suspicion, flies, is_part)
        if is_registered:
            self._finder.adapt(frame.time, found[accepted], has_arrived[accepted])
        found, disparities, names = found[accepted], disparities[accepted], self._hysteresis.names[accepted]
        if len(more := self._unseen_flyers(found, frame, surface)):
            found, names = np.concatenate([found, more]), np.append(names, [np.nan] * len(more))
            disparities = np.concatenate([disparities, self._depths(more, frame, surface)[0]])
        traits = self._close_ups.judge(picture, found, moment=Moment(frame.time, names))
        if is_registered:
            self._learn(frame, picture, found, to_scene)
        ellipses = np.empty(len(found), ELLIPSE)
        for name in ("u", "v", "major", "minor", "angle"):
            ellipses[name] = found[name]
        ellipses["confidence"] = found["score"]
        ellipses["depth"] = self._camera.focal_baseline / disparities if self._camera else np.nan
        blur = median(blurs.tolist()) if len(blurs) else math.nan
        sight = Sight.WATCHING if is_registered else Sight.LEARNING
        return Detections(frame.index, frame.time, ellipses, self.board, sight, traits, to_scene, blur)

    def _unseen_flyers(self, found: Found, frame: Frame, surface: Surface | None) -> Found:
        if surface is None or frame.disparity is None:
            return found[:0]
        more = unseen_flyers(found, frame.disparity, surface, self._scale)
        return more[self._finder.changes(more) > _LEAST_CHANGE] if len(more) else more

    def _depths(self, found: Found, frame: Frame, surface: Surface | None) -> tuple[Floats, Bools]:
        if self._camera is None or frame.disparity is None or not len(found):
            return np.full(len(found), np.nan), np.zeros(len(found), bool)
        return measure_depths(found, frame.disparity, surface, self._scale.factor)

    def _aligned(self, samples: Samples) -> list[Image]:
        """The samples that fit the first one, in its coordinates."""
        aligned: list[Image] = []
        for time, grey, picture in zip(samples.times, samples.images, samples.pictures, strict=True):
            self._registration.update(time, grey)
            if (warp := self._registration.to_scene) is not None and aligned:
                picture = cv2.warpAffine(
                    picture, warp, grey.shape[::-1], aligned[0].copy(), borderMode=cv2.BORDER_TRANSPARENT
                )
            if not (self._registration.is_lost and aligned):
                aligned.append(picture)
        return aligned

    def _first_length(self, pictures: list[Image], has_background: bool) -> float:
        search = self._search = SizeSearch(self._detector)
        for picture in pictures[:: -(-len(pictures) // _FIRST_LOOKS)]:
            search.look(picture, self._scene if has_background and len(pictures) > 2 else None)
        return search.length or _UNSEEN_LENGTH * max(self._scene.shape)

    def _take_length(self, length: float) -> None:
        times = self._parameters.adapt_time, self._parameters.still_time
        self._finder = VideoFinder(self._detector, self._verifier, self._scene, length, *times)
        self._hysteresis = Hysteresis(length)
        self._opinion = SecondOpinion(length, self._scene.shape, has_depth=self._surface is not None)

    def _picture(self, frame: Frame) -> AnyImage:
        """In colour if the scene is, whatever a single frame brings."""
        if self._scene.ndim == 2:
            return frame.left
        colour = frame.planar or frame.colour
        return cv2.cvtColor(frame.left, cv2.COLOR_GRAY2BGR) if colour is None else colour

    def _register(self, frame: Frame) -> tuple[bool, Floats | None]:
        if self.knocked:
            return False, None
        self._registration.update(frame.time, frame.left)
        to_scene, is_registered = self._registration.to_scene, not self._registration.is_lost
        if self._surface and to_scene is not None:
            is_registered &= _displacement(to_scene, frame.left.shape) < _STEREO_SWAY * self._finder.length
        if is_registered or frame.time < self._registered_at:
            self._registered_at = frame.time
        self.knocked = frame.time - self._registered_at > _LOST_FOR
        return is_registered, to_scene

    def _learn(self, frame: Frame, image: AnyImage, bees: Found, to_scene: Floats | None) -> None:
        if (
            self._surface
            and frame.disparity is not None
            and abs(frame.time - self._observed_at) >= _OBSERVE_EVERY
        ):
            self._observed_at = frame.time
            self._surface.observe(self._scale.disparity(frame.disparity))
        if not self._is_size_free:
            return
        self._lengths.extend(bees["major"][bees["score"] > SURE].tolist())
        if frame.time - self._looked_at >= _LOOK_EVERY:
            self._looked_at, picture = frame.time, as_array(image)
            if to_scene is not None:
                picture = cv2.warpAffine(
                    picture,
                    to_scene,
                    picture.shape[1::-1],
                    self._scene.copy(),
                    borderMode=cv2.BORDER_TRANSPARENT,
                )
            self._review_length(picture)

    def _review_length(self, picture: Image) -> None:
        """Search on while too few bees have shown their size, as at dawn.

        After that, follow the bees found.
        """
        length = None
        if self._search and not self._search.is_settled:
            self._search.look(picture, self._scene)
            length = self._search.length
        elif len(self._lengths) == _REMEMBERED_LENGTHS:
            length = median(self._lengths)
        self._scene = cv2.addWeighted(self._scene, 0.7, picture, 0.3, 0)
        if length and abs(math.log(length / self._finder.length)) > math.log(_OTHER_SIZE):
            self._take_length(length)
            self._lengths.clear()


def _displacement(to_scene: Floats, shape: tuple[int, ...]) -> float:
    """Pixels by which the image's corners have moved, at most."""
    corners = np.array([(0, 0, 1), (shape[1], 0, 1), (0, shape[0], 1), (shape[1], shape[0], 1)])
    return float(np.linalg.norm(corners @ to_scene.T - corners[:, :2], axis=1).max())
