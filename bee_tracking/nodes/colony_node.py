"""The colony node: comb images in, tags and the bees' tracks out."""

from typing import Any

from sensor_msgs.msg import Image

from bee_tracking.arrays import Array
from bee_tracking.arrays import Image as Picture
from bee_tracking.colony.linking.model import load_tracker_model
from bee_tracking.colony.live import LiveTracker, TrackedFrame
from bee_tracking.colony.roster import tracker_roster
from bee_tracking.colony.settings import ColonySettings
from bee_tracking.colony.vision.cameras import draw_tags
from bee_tracking.colony.vision.detector import TagDetector
from bee_tracking.msg import Tag, TagArray, TaggedBee, TaggedBeeArray
from bee_tracking.nodes.base import BaseNode, run
from bee_tracking.nodes.display import Display
from bee_tracking.nodes.images import image_message, subscribe_images, time_message
from bee_tracking.nodes.timeline import Step, Timeline
from bee_tracking.sources.base import SECOND
from bee_tracking.sources.messages import stamp_of

_OVERLAY_RATE = 1.0


class ColonyNode(BaseNode[ColonySettings]):
    def __init__(self) -> None:
        super().__init__("colony", ColonySettings)
        self._detector = TagDetector(self.settings.detector)
        self._model = load_tracker_model(self.settings.tracker.model)
        self._roster = tracker_roster(self.settings.tracker)
        self._tracker: LiveTracker[Any] | None = None
        self._timeline = Timeline()
        self._tags = self.publisher(TagArray, "tags")
        self._bees = self.publisher(TaggedBeeArray, "bees")
        self._overlay = Display(self, Image, "debug/overlay", _OVERLAY_RATE)
        subscribe_images(self, "image", self._work)

    def finish(self) -> None:
        self._publish(self._tracker.finish() if self._tracker else [])

    def _work(self, message: Any, picture: Picture) -> None:
        stamp = stamp_of(message)
        step = self._timeline.advance(stamp)
        if step is Step.REPEAT:
            return
        if step is Step.NEW_STRETCH or self._tracker is None:
            self.finish()
            self._start = time_message(stamp)
            self._tracker = LiveTracker(
                self.settings, self._model, self._roster and self._roster.for_recording(stamp / SECOND)
            )
        detections = self._detector.update(stamp / SECOND, picture)
        self._tags.publish(TagArray(header=message.header, tags=_tag_messages(detections)))
        self._publish(self._tracker.update(stamp / SECOND, detections, message.header))
        if self._overlay.is_due:
            overlay = draw_tags(picture, detections, self.settings.tracker.id_format)
            self._overlay.show(image_message(message.header, overlay))

    def _publish(self, frames: list[TrackedFrame[Any]]) -> None:
        for frame in frames:
            rows = zip(
                frame.track, frame.bee_id, frame.confidence, _tag_messages(frame.detections), strict=True
            )
            bees = [
                TaggedBee(track_id=int(track), bee_id=int(bee), confidence=float(confidence), tag=tag)
                for track, bee, confidence, tag in rows
            ]
            id_format = self.settings.tracker.id_format
            self._bees.publish(
                TaggedBeeArray(header=frame.label, start=self._start, id_format=id_format, bees=bees)
            )


def _tag_messages(detections: Array) -> list[Any]:
    names = ("detection_id", "x", "y", "orientation", "radius", "score")
    return [
        Tag(bits=row["bits"].tolist(), **{name: row[name].item() for name in names}) for row in detections
    ]


def main() -> None:
    run(ColonyNode)
