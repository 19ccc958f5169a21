"""Turn what a camera delivered into frames: split, rectify, and express depth as disparity."""

import logging
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.camera.calibration.calibration import Calibration
from bee_tracking.camera.calibration.lens import Size, check_size, spell
from bee_tracking.camera.model import Camera
from bee_tracking.camera.stereo.rectification_check import EyeCheck, check_eyes
from bee_tracking.errors import InputError
from bee_tracking.frames import Frame, in_grey, seconds_between
from bee_tracking.planar import AnyImage, PlanarImage, as_array
from bee_tracking.sources.base import InputOptions

log = logging.getLogger(__name__)

NOMINAL_BASELINE = 0.05
"""Metres, as in a RealSense D435. It turns depth into disparity where the true baseline is not known."""

# Vertical error in pixels. Block matching suffers from the first and fails at the second.
_POOR_ROWS, _WRONG_ROWS = 1.0, 5.0
_FARTHEST_BOARD = 3.0  # Metres.
_NARROWEST_EYE = 1.0  # Width over height.
_MAX_CHECK_INTERVAL = 512
# This share of a 16-bit picture may be stuck pixels or a frame counter, which must not set its scale.
_HOT_PIXELS = 0.001


@dataclass(frozen=True, slots=True)
class Capture:
    """One time step as recorded. Pictures are grey or BGR, of 8 or 16 bits."""

    index: int
    stamp: int
    left: Array
    right: Array | None = None
    depth: Array | None = None
    """float32 metres in the view of `left`. Unknown is 0."""
    disparity: Disparity | None = None
    colour: AnyImage | None = None
    """BGR or planar, from a decoder that gives `left` in grey more cheaply."""

    @property
    def is_one_picture(self) -> bool:
        return self.right is None and self.depth is None and self.disparity is None


def size_of(image: Array) -> Size:
    return image.shape[1], image.shape[0]


class EyeSplitter:
    """Gives each eye its own 8-bit picture, and holds every capture to the size of the first."""

    def __init__(self, origin: str, first: Capture, side_by_side: bool, swap_eyes: bool) -> None:
        self._origin = origin
        self._side_by_side = side_by_side
        self._swap_eyes = swap_eyes
        self._bits = 8
        self._has_scaled = False
        self._size = size_of(first.left)
        check_size(self._size, origin)
        if side_by_side and (self._size[0] % 2 or not first.is_one_picture):
            odd = f"is {self._size[0]} px wide, which has no middle"
            cause = odd if first.is_one_picture else "has a second eye or depth already"
            raise InputError(f"{origin}: {cause}; leave out --side-by-side")

    def split(self, capture: Capture) -> Capture:
        """`left` and `right` in grey, and `colour` if there is any."""
        left = self._eight_bits(capture.left, "left", capture.index)
        right = None if capture.right is None else self._eight_bits(capture.right, "right", capture.index)
        colour = capture.colour
        if self._side_by_side:
            left, right = np.hsplit(left, 2)
            colour = None if colour is None else np.hsplit(as_array(colour), 2)[self._swap_eyes]
        if self._swap_eyes and right is not None:
            left, right = right, left
        colour = left if left.ndim == 3 else colour
        return replace(
            capture, left=in_grey(left), right=None if right is None else in_grey(right), colour=colour
        )

    def _eight_bits(self, picture: Array, eye: str, index: int) -> Image:
        """Sensors put 10, 12 or 14 bits into 16. The scale only ever grows, so brightness stays steady."""
        if size_of(picture) != self._size:
            raise InputError(
                f"{self._origin}: the {eye} image of frame {index} is {spell(size_of(picture))} px, "
                f"but the first is {spell(self._size)}; use images of one size"
            )
        if picture.dtype == np.uint8:
            return picture
        sample = picture[::2, ::2].ravel()
        place = len(sample) - 1 - int(_HOT_PIXELS * len(sample))
        bits = int(np.partition(sample, place)[place]).bit_length()
        if bits > self._bits and self._has_scaled:
            log.warning("%s: frame %d uses more bits, so from there all is darker", self._origin, index)
        self._bits, self._has_scaled = max(self._bits, bits + bits % 2), True
        return np.asarray(np.minimum(picture >> (self._bits - 8), 255), np.uint8)


class FrameMaker:
    """Makes the frames of one camera. The `first` capture shows their layout, and is at time `lead`."""

    def __init__(
        self,
        origin: str,
        first: Capture,
        calibration: Calibration | None,
        options: InputOptions,
        lead: int = 0,
    ) -> None:
        self._origin = origin
        self._options = options
        self._start = first.stamp - lead
        side_by_side = options.side_by_side or _is_twice_as_wide(first, calibration)
        self._splitter = EyeSplitter(origin, first, side_by_side, options.swap_eyes)
        first = self._splitter.split(first)
        if calibration is None and _looks_side_by_side(first.left):
            log.warning("%s: seems to hold two eyes, so each bee counts twice; pass --side-by-side", origin)
        self.size = size_of(first.left)
        self.calibration = self._suited(calibration and calibration.fitted(self.size), first)
        self.camera: Camera | None = self.calibration.camera if self.calibration else None
        self._made = 0
        self._next_check: int | None = 0 if options.check_eyes else None

    def make(self, capture: Capture, keep_planes: bool = False, needs_bgr: bool = True) -> Frame:
        """A frame that keeps its planes may do without BGR. Rectifying loses them."""
        capture = self._splitter.split(capture)
        colour, planar = capture.colour if self._options.colour else None, None
        is_straight = self.calibration is None or self.calibration.left.is_rectified
        if keep_planes and is_straight and isinstance(colour, PlanarImage):
            colour, planar = colour if needs_bgr else None, colour
        frame = Frame(
            capture.index,
            capture.stamp,
            seconds_between(self._start, capture.stamp),
            self._rectify_left(capture.left),
            self._right(capture),
            self._disparity(capture),
            None if colour is None else self._rectify_left(as_array(colour)),
            planar,
        )
        self._watch_eyes(frame)
        return frame

    def _suited(self, calibration: Calibration | None, first: Capture) -> Calibration | None:
        """A calibration that is stereo exactly if the frames will be."""
        has_range = first.depth is not None or first.disparity is not None
        if calibration and calibration.right:
            if has_range or first.right is not None:
                return calibration
            log.warning(
                "%s: only one eye, so tracking is 2D; for 3D pass --right or --side-by-side", self._origin
            )
            return replace(calibration, right=None)
        if calibration and first.depth is not None:
            return replace(calibration, right=calibration.left.shifted(NOMINAL_BASELINE))
        if has_range or first.right is not None:
            log.warning(
                "%s: no stereo calibration, so tracking is 2D; for 3D pass --calibration", self._origin
            )
        return calibration

    def _rectify_left(self, image: Image) -> Image:
        return self.calibration.left.rectify(image) if self.calibration else np.ascontiguousarray(image)

    def _right(self, capture: Capture) -> Image | None:
        if capture.right is None or not (self.calibration and self.calibration.right):
            return None
        return self.calibration.right.rectify(capture.right)

    def _disparity(self, capture: Capture) -> Disparity | None:
        if not (self.calibration and self.calibration.right):
            return None
        if capture.depth is None:
            return None if capture.disparity is None else self._resized(capture.disparity)
        depth = self.calibration.left.rectify(self._resized(capture.depth), cv2.INTER_NEAREST)
        known = depth > 0
        if self._made == 0 and known.any() and (typical := np.median(depth[known])) > _FARTHEST_BOARD:
            log.warning(
                "%s: the scene is %.1f m away; "
                "if depth is not in mm, as from a D405, pass --depth-unit 0.1mm",
                *(self._origin, typical),
            )
        focal_baseline = np.float32(self.calibration.camera.focal_baseline)
        return np.divide(focal_baseline, depth, out=np.zeros_like(depth), where=known)

    def _resized(self, ranges: Array) -> Array:
        """Drivers may decimate depth. Interpolating it would invent surfaces between a bee and the board."""
        width, height = size_of(ranges)
        if (width, height) == self.size:
            return ranges
        if abs(width * self.size[1] / self.size[0] - height) > 1:
            raise InputError(
                f"{self._origin}: depth of {spell((width, height))} px does not fit images of "
                f"{spell(self.size)}; record depth that is aligned to the image"
            )
        return cv2.resize(ranges, self.size, interpolation=cv2.INTER_NEAREST_EXACT)

    def _watch_eyes(self, frame: Frame) -> None:
        """Judge the first pair that shows enough, and try ever more rarely until one does."""
        self._made += 1
        if (
            frame.right is None
            or self.camera is None
            or self._next_check is None
            or self._made < self._next_check
        ):
            return
        check = check_eyes(frame.left, frame.right, self.camera.disparity_offset)
        if check:
            self._judge(check)
        self._next_check = None if check else self._made + min(4 * self._made, _MAX_CHECK_INTERVAL)

    def _judge(self, check: EyeCheck) -> None:
        rows = f"after rectification the eyes' rows differ by {check.vertical_error:.1f} px"
        if check.identical:
            raise InputError(
                f"{self._origin}: both eyes show the same image; give the right eye's own recording"
            )
        if check.swapped:
            cure = "leave out" if self._options.swap_eyes else "pass"
            raise InputError(
                f"{self._origin}: the left and right eyes are swapped; {cure} --swap-eyes (swap_eyes in ROS)"
            )
        if check.vertical_error > _WRONG_ROWS:
            raise InputError(
                f"{self._origin}: {rows}, so the calibration does not fit these images; calibrate again"
            )
        if check.vertical_error > _POOR_ROWS:
            log.warning("%s: %s, so depth will be poor; calibrate again", self._origin, rows)


def _looks_side_by_side(picture: Image) -> bool:
    """Whether a grey picture is wide enough for two eyes, and its halves show the same things."""
    half = picture.shape[1] // 2
    if half < _NARROWEST_EYE * picture.shape[0]:
        return False
    return check_eyes(picture[:, :half], picture[:, half : 2 * half]) is not None


def _is_twice_as_wide(first: Capture, calibration: Calibration | None) -> bool:
    """An image twice as wide as a stereo calibration can only hold both eyes."""
    width, height = size_of(first.left)
    if not (first.is_one_picture and calibration and calibration.right):
        return False
    return width % 2 == 0 and calibration.fits((width // 2, height))
