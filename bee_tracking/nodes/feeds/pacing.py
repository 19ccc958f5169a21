"""Play a recording no faster than the slowest node, so that no frame is dropped.

Each stage answers on a hidden topic with the stamp that it has finished, or says that it is idle. Only a
camera node that plays a recording listens, so a live pipeline pays nothing for this.
"""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from std_msgs.msg import Header

from bee_tracking.nodes.messages.images import header_message, nanoseconds
from bee_tracking.nodes.runtime.base import QUEUE_DEPTH, BaseNode
from bee_tracking.sources.base import SECOND

_TOPIC = "_progress"
_UNPACED = "_playing"  # Nothing is sent on it. Its subscriber shows a playback that waits for nobody.
_IDLE = -SECOND
# An idle notice can cross frames on their way, so several windows must fit into one queue.
_WINDOW = QUEUE_DEPTH // 4


def is_paced(node: BaseNode[Any]) -> bool:
    """Whether the camera node of this namespace plays a recording or the simulated hive."""
    topics = map(node.resolve_topic_name, (_TOPIC, _UNPACED))
    listeners = (each for topic in topics for each in node.get_subscriptions_info_by_topic(topic))
    return any(each.node_name == "stereo_camera" for each in listeners)


class Progress:
    """A stage's side. Create it after the subscriptions; `is_ready` says whether frames are welcome."""

    def __init__(self, node: BaseNode[Any], is_ready: Callable[[], bool]) -> None:
        self._name = node.get_name()
        self._is_ready = is_ready
        self._has_worked = True
        self._publisher = node.create_publisher(Header, _TOPIC, QUEUE_DEPTH)
        self._within = [] if node.receivers is None else node.receivers[self._publisher.topic_name]
        node.on_tick.append(self._tick)

    def done(self, stamp: int) -> None:
        self._has_worked = True
        self._say(stamp)

    def _tick(self) -> None:
        if not self._has_worked and self._is_ready():
            self._say(_IDLE)
        self._has_worked = False

    def _say(self, stamp: int) -> None:
        for hear in self._within:
            hear(header_message(stamp, self._name))
        if not self._within and self._publisher.get_subscription_count():
            self._publisher.publish(header_message(stamp, self._name))


class Pace:
    """The camera's side. It waits for a subscriber, for every stage it can see, and for at least `stages`."""

    def __init__(self, node: BaseNode[Any], stages: int, has_subscriber: Callable[[], bool]) -> None:
        self.waiting_for = "a subscriber"
        """Who holds the recording up; empty while it plays."""
        self._node = node
        self._stages = stages
        self._has_subscriber = has_subscriber
        self._unsent = 0
        self._unfinished: dict[str, deque[int]] = {}
        self._changed = threading.Condition()
        self._is_closed = False
        self._subscription = node.create_subscription(Header, _TOPIC, self._hear, 4 * QUEUE_DEPTH)
        self._topic = self._subscription.topic_name
        if node.receivers is not None:
            node.receivers[self._topic].append(self._hear)
        node.on_tick.append(self._look_around)

    def wait_for_room(self) -> None:
        """Block the reading thread until one more frame may go."""
        with self._changed:
            self._changed.wait_for(
                lambda: self._is_closed or (not self.waiting_for and self._under_way() < _WINDOW)
            )

    def wait_until_done(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or not self._under_way())

    def taken(self) -> None:
        """A frame has been read."""
        with self._changed:
            self._unsent += 1

    def sent(self, stamp: int) -> None:
        with self._changed:
            self._unsent -= 1
            for stamps in self._unfinished.values():
                stamps.append(stamp)
            self._changed.notify()

    def let_go(self) -> None:
        """Spare the stages their answers from now on. Call it on the node's thread."""
        if self._look_around in self._node.on_tick:
            self._node.on_tick.remove(self._look_around)
            self._node.create_subscription(Header, _UNPACED, lambda _: None, 1)
            self._node.destroy_subscription(self._subscription)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def _under_way(self) -> int:
        return self._unsent + max(map(len, self._unfinished.values()), default=0)

    def _hear(self, message: Any) -> None:
        stamp = nanoseconds(message.stamp)
        with self._changed:
            stamps = self._unfinished.setdefault(message.frame_id, deque())
            if stamp == _IDLE:
                stamps.clear()
            elif stamp in stamps:
                while stamps.popleft() != stamp:
                    pass
            self._changed.notify()

    def _look_around(self) -> None:
        present = {each.node_name for each in self._node.get_publishers_info_by_topic(self._topic)}
        with self._changed:
            self._unfinished = {name: stamps for name, stamps in self._unfinished.items() if name in present}
            if unready := sorted(present - set(self._unfinished)):
                self.waiting_for = f"{' and '.join(unready)} to be ready and to have a subscriber"
            elif len(present) < self._stages:
                self.waiting_for = "segmentation and tracker"
            else:
                self.waiting_for = (
                    "" if self._has_subscriber() else "the recorder, or a subscriber to left/image_rect"
                )
            self._changed.notify()
