"""The tracker node: detections in; tracks, events, alerts and markers out, and all of them stored."""

import logging
from typing import Any

from rclpy.duration import Duration
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from bee_tracking.entrance.counting.trust import DOUBTS
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.entrance.stages import tracker_for
from bee_tracking.entrance.storage.live_writer import hive_folder
from bee_tracking.entrance.storage.tabulation import FrameResults
from bee_tracking.msg import DetectionArray, EntranceEvent, TrackArray, TrackNotes, Traits
from bee_tracking.nodes.feeds.pacing import Progress
from bee_tracking.nodes.hive_setup import ANY_STEREO_CAMERA, GROUPS, configured_source
from bee_tracking.nodes.messages.companion import Companion
from bee_tracking.nodes.messages.conversions import (
    Stretch,
    detections_of,
    event_message,
    stretch_of,
    tracks_draft,
)
from bee_tracking.nodes.messages.display import Display
from bee_tracking.nodes.messages.hornet_alert import WARNING as HORNET_WARNING
from bee_tracking.nodes.messages.hornet_alert import HornetAlarm
from bee_tracking.nodes.messages.markers import MarkerScene, status_lines
from bee_tracking.nodes.messages.notes import notes_message, with_traits
from bee_tracking.nodes.messages.replays import ReplayFilter, is_fresh
from bee_tracking.nodes.messages.transform import BoardTransform
from bee_tracking.nodes.origins import Origin, declared_origin, observed_origin, stored_name
from bee_tracking.nodes.runtime.backlog import Backlog
from bee_tracking.nodes.runtime.base import BaseNode, run
from bee_tracking.nodes.runtime.drawn import Drawn
from bee_tracking.nodes.runtime.handover import Receivers
from bee_tracking.nodes.runtime.health import Health, NodeStatus
from bee_tracking.nodes.supervision.heartbeat import Beat
from bee_tracking.nodes.supervision.recorded import RecorderWait
from bee_tracking.nodes.watch import Watch
from bee_tracking.sources.messages import stamp_of
from bee_tracking.tracking.detections import Detections
from bee_tracking.tracking.rows import blank_rows
from bee_tracking.tracking.tracker import MOST_DETECTIONS
from bee_tracking.tracking.tracks import TrackRows

log = logging.getLogger(__name__)

# Detections, tracks and events are small, so their queues are long: a recorder that stalls loses none.
_RESULTS_DEPTH = 1000
_LITTLE_ROOM = 500e6  # Bytes.
_LAST_DELIVERY = Duration(seconds=5)


class TrackerNode(BaseNode[HiveSettings]):
    """Links detections into tracks, counts entries and exits, and stores the results."""

    def __init__(self, receivers: Receivers | None = None) -> None:
        super().__init__("tracker", HiveSettings, GROUPS["tracker"], receivers)
        self._tracks = self.publisher(TrackArray, "tracks", _RESULTS_DEPTH)
        self._events = self.publisher(EntranceEvent, "events", _RESULTS_DEPTH)
        self._notes = self.publisher(TrackNotes, "notes", _RESULTS_DEPTH)
        self._alarm = HornetAlarm(self)
        self._markers = Display(self, MarkerArray, "markers", self.settings.display.rate)
        self._transform = BoardTransform(self)
        for camera in (ANY_STEREO_CAMERA, None):
            tracker_for(camera, self.settings).warm_up()
        self._watch: Watch | None = None
        self._source, self._origin = configured_source(self.settings), Origin.LIVE
        self._stored_before = 0
        """Frames that were stored in earlier stretches."""
        self._next, self._next_steps = TrackArray(), list[FrameResults]()
        """The next message on `tracks`, with the events since the last, and the steps that gave them."""
        self._drawn = Drawn(self)
        self._backlog: Backlog[tuple[Any, Any]] = Backlog(self, lambda pair: self._work(*pair))
        self._traits: Companion[Any] = Companion(
            self, Traits, "traits", _RESULTS_DEPTH, lambda *pair: self._backlog.put(pair)
        )
        self._input = self.resolve_topic_name("detections")
        self._health = Health(self, lambda: self._backlog.dropped, self._silence, self._findings)
        self._replays = ReplayFilter(self, "detections", self._health.refuse_replayed)
        self._recorder = RecorderWait(self)
        self.subscribe_to_stage(DetectionArray, "detections", self._receive, _RESULTS_DEPTH)
        self._progress = Progress(
            self, lambda: self._recorder.is_over() and bool(self.count_publishers(self._input))
        )

    def finish(self) -> None:
        try:
            self._traits.give_up()
            self._backlog.drain()
        finally:
            self._end_watch()
        for publisher in (self._notes, self._tracks):
            publisher.wait_for_all_acked(_LAST_DELIVERY)

    def report_progress(self, beat: Beat) -> None:
        beat.is_starting |= not self._recorder.is_over()
        beat.stored = self._stored_before + (self._watch.writer.steps_done if self._watch else 0)

    def _receive(self, message: Any) -> None:
        if self._replays.accepts(message) and self._recorder.is_over():
            self._traits.add(stamp_of(message), message)

    def _work(self, message: Any, traits: Any) -> None:
        if len(message.detections) > MOST_DETECTIONS:
            self._health.refuse(f"it has over {MOST_DETECTIONS} detections; look at debug/overlay")
        else:
            self._track(message, traits)
        self._progress.done(stamp_of(message))

    def _track(self, message: Any, traits: Any) -> None:
        stretch, detections = stretch_of(message), detections_of(message)
        detections = detections if traits is None else with_traits(detections, traits)
        watch = self._watch
        stamp = stamp_of(message)
        if watch is None or not watch.goes_on_with(stretch, detections) or self._proves_live(stamp):
            watch = self._begin_watch(stretch, observed_origin(self, self._source, stamp))
        elif self._drawn.settings is not watch.settings:
            watch = self._begin_watch(stretch, self._origin)
        self._last = message
        watch.advance(detections)
        is_heard = self._tracks.get_subscription_count() or self._markers.is_watched
        bees = watch.tracker.current() if is_heard else blank_rows(0)
        self._publish_tracks(watch, bees)
        self._health.count(message)
        # All that follows is done while the next frame is on its way, and so adds no latency.
        self._hand_over(watch, watch.settle())
        self._alarm.update(message.header, detections.time, watch.hornets)
        self._transform.update(message.header, detections.board, stretch.is_3d)
        if self._markers.is_watched:
            self._draw(watch, bees, detections)

    def _proves_live(self, stamp: int) -> bool:
        """A stretch that began late was taken for a replay. A replay can never catch up with the clock."""
        was_guessed = self._origin is Origin.REPLAYED and declared_origin(self._source) is Origin.LIVE
        return was_guessed and is_fresh(stamp)

    def _publish_tracks(self, watch: Watch, bees: TrackRows, closes: bool = False) -> None:
        tracks, steps, self._next, self._next_steps = self._next, self._next_steps, TrackArray(), []
        if self._notes.get_subscription_count():
            notes = notes_message(steps)
            notes.header, notes.closes = self._last.header, closes
            notes.has_traits = watch.detections.traits is not None
            notes.body_length = float(self.settings.segmentation.body_length)
            self._notes.publish(notes)
        if self._tracks.get_subscription_count():
            tracks.header, tracks.info = self._last.header, self._last.info
            tracks.entrance = [float(edge) for edge in watch.counter.entrance or ()]
            self._tracks.publish(tracks_draft(tracks, bees, [step.settled for step in steps]))

    def _hand_over(self, watch: Watch, step: FrameResults) -> None:
        self._next_steps.append(step)
        happened = [
            event_message(event, watch.stretch.start, self._last.header.frame_id) for event in step.events
        ]
        for event in happened:
            self._events.publish(event)
        self._next.events.extend(happened)

    def _draw(self, watch: Watch, bees: TrackRows, detections: Detections) -> None:
        self._scene.follow(detections.time, bees, detections.board)
        if self._markers.is_due:
            header = Header(stamp=self._last.header.stamp, frame_id=self.frame_id("board"))
            entrances = watch.notes.entrances
            status = status_lines(self._origin.name, detections.sight, watch.events if entrances else None)
            status += ["HORNET"] * self._alarm.is_raised
            self._markers.show(self._scene.markers(header, entrances, status))

    def _begin_watch(self, stretch: Stretch, origin: Origin) -> Watch:
        is_news = self._watch is None or origin is not self._origin
        self._end_watch()
        name = stored_name(self.settings.name or self.site, self._source, origin)
        self._drawn.follow(hive_folder(self.settings.storage, name), stretch.size)
        watch = self._watch = Watch(stretch, self._drawn.settings, name)
        self._origin = origin
        self._scene = MarkerScene(stretch, self.settings.display.trail, self.settings.display.rate)
        if is_news:
            log.info(
                "tracking in %s; the results go to %s", "3D" if stretch.is_3d else "2D", watch.writer.folder
            )
        if is_news and origin is Origin.REPLAYED and declared_origin(self._source) is Origin.LIVE:
            log.warning(
                "the frames' stamps are old, so they are stored as a replay. "
                "If this is a live camera, set the clock of the computer that runs its driver"
            )
        return watch

    def _end_watch(self) -> None:
        watch, self._watch = self._watch, None
        if watch:
            self._hand_over(watch, watch.finish())
            self._publish_tracks(watch, blank_rows(0), closes=True)
            self._alarm.clear(self._last.header)
            self._stored_before += watch.writer.steps_done

    def _silence(self) -> str:
        if self.count_publishers(self._input):
            return ""
        return f"nothing publishes {self._input}; start segmentation in this namespace"

    def _findings(self) -> NodeStatus:
        if self._watch is None:
            return NodeStatus()
        writer, room = self._watch.writer, self._watch.writer.free_bytes
        doubts: dict[str, object] = {f"doubt {name}": DOUBTS[name] for name in self._watch.doubts}
        warnings = [
            HORNET_WARNING if self._alarm.is_raised else "",
            "the disk is nearly full" if room < _LITTLE_ROOM else "",
            self._drawn.problem,
            *(f"the counts cannot be trusted: {doubt}" for doubt in doubts.values()),
        ]
        values = {"folder": writer.folder, "free disk (MB)": room // 10**6}
        return NodeStatus(
            {**values, "hornets": len(self._alarm.track_ids), **doubts},
            warning=". ".join(filter(None, warnings)),
            error=writer.problem and f"results are not being stored: {writer.problem}",
        )


def main() -> None:
    run(TrackerNode)
