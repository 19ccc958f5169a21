"""What every node shares: validated parameters, one log, and a clean start and stop."""

import gc
import logging
import signal
import sys
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Generic, TypeVar

import rclpy
from numba.core.event import install_timer
from rclpy.clock import Clock, ClockType
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from bee_tracking.errors import BeeTrackingError, InputError
from bee_tracking.nodes.runtime.handover import HandoverPublisher, Receivers
from bee_tracking.nodes.runtime.memory import may_start_again, reuse_large_blocks, start_again
from bee_tracking.nodes.runtime.processes import BAD_INPUT
from bee_tracking.nodes.runtime.ros_parameters import declare_parameters
from bee_tracking.nodes.runtime.shared_memory import free_dead_segments, labelled, own_segments
from bee_tracking.nodes.runtime.spinning import Spinner
from bee_tracking.nodes.supervision import heartbeat
from bee_tracking.parameters import Parameters

P = TypeVar("P", bound=Parameters)

log = logging.getLogger(__name__)

QUEUE_DEPTH = 16
"""Frames that may wait at one place: a third of a second, enough to ride out learning a background."""
TICK = 0.25
"""Seconds between housekeeping calls."""

# Seconds for which a thread that reads or stores may keep a frame waiting. Python's default is 5 ms.
_LONGEST_TURN = 0.0002
# Seconds of compiling after which the compiler's memory is worth a second start.
_LONG_COMPILATION = 3.0


class BaseNode(Node, Generic[P]):  # type: ignore[misc]
    """A node whose read-only ROS parameters are the fields of `model`, or those under `groups`.

    Nodes that are given the same `receivers` hand each other their messages in memory.
    """

    def __init__(
        self, name: str, model: type[P], groups: Collection[str] = (), receivers: Receivers | None = None
    ) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        # The stages' log does not say which node it belongs to, so nodes in one process share a name.
        _LogBridge.logger = self.get_logger() if receivers is None else get_logger(self.site or "hive")
        self.settings: P = declare_parameters(self, model, groups)
        self.receivers = receivers
        self.running = True
        self.on_tick: list[Callable[[], None]] = []
        """Called every `TICK` seconds."""
        # The steady clock goes on when the system's is set back, and when simulated time stands still.
        self.create_timer(TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def site(self) -> str:
        """The namespace without its slashes at either end, such as `hive`."""
        return str(self.get_namespace()).strip("/")

    def frame_id(self, name: str) -> str:
        """A TF frame under the namespace, so that several hives share one tree."""
        return f"{self.site}/{name}".lstrip("/")

    def publisher(self, kind: Any, topic: str, depth: int = QUEUE_DEPTH) -> Any:
        """A reliable publisher, which suits every subscriber."""
        return HandoverPublisher(self.create_publisher(kind, topic, depth), self.receivers)

    def withdraw(self, publisher: Any) -> None:
        """The reverse of `publisher`."""
        self.destroy_publisher(next(own for own in self.publishers if own.topic_name == publisher.topic_name))

    def subscribe_to_stage(self, kind: Any, topic: str, callback: Callable[[Any], None], depth: int) -> None:
        """Take the messages of an earlier node of the same pipeline, in memory if it is in this process."""
        if self.receivers is None:
            self.create_subscription(kind, topic, callback, depth)
        else:
            self.receivers[self.resolve_topic_name(topic)].append(callback)

    def report_progress(self, beat: heartbeat.Beat) -> None:
        """Add what the watchdog should know of this node's work."""

    def stop(self) -> None:
        """End `run` after the current callback."""
        self.running = False

    def finish(self) -> None:
        """Publish and store what is left. `run` calls this once, however the node ends."""

    def _tick(self) -> None:
        for call in list(self.on_tick):
            call()


def run(*creators: Callable[[], BaseNode[Any]]) -> None:
    """Spin nodes until Ctrl-C or `stop`. A fault that the user must mend ends them with `BAD_INPUT`.

    Several nodes are finished in the order given, so that each hands its last results to the next.
    """
    package = logging.getLogger("bee_tracking")
    package.addHandler(_LogBridge())
    package.setLevel(logging.INFO)
    reuse_large_blocks()
    free_dead_segments()
    try:
        _initialise()
        compiling: list[float] = []
        with heartbeat.beating_while_starting(), install_timer("numba:compile", compiling.append):
            nodes = [create() for create in creators]
        if sum(compiling) > _LONG_COMPILATION and may_start_again():
            for node in nodes:
                node.destroy_node()
            rclpy.shutdown()
            start_again()
        _spin(nodes)
    except BeeTrackingError as error:
        log.error("%s", error)
        sys.exit(BAD_INPUT)
    finally:
        rclpy.try_shutdown()


def _initialise() -> None:
    """rclpy's own signal handlers would shut ROS down before the last results are published."""
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # rclpy's errors are private subclasses of this.
        raise InputError(f"ROS refuses the arguments or the parameter file: {error}") from error


def _spin(nodes: list[BaseNode[Any]]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: nodes[0].stop())
    # A full collection through all that the libraries have loaded would cost several frames.
    gc.freeze()
    sys.setswitchinterval(_LONGEST_TURN)
    spinner, segments, beat_due = Spinner(*nodes), own_segments(), 0.0
    with labelled(segments), ExitStack() as ending:
        for node in nodes:
            ending.callback(node.destroy_node)
        # Ctrl-C comes twice, from the terminal and from launch, and the second must not spoil the exit.
        ending.callback(signal.signal, signal.SIGINT, signal.SIG_IGN)
        for node in reversed(nodes):
            ending.callback(node.finish)
        while all(node.running for node in nodes):
            spinner.spin_once()
            if time.monotonic() >= beat_due:
                beat_due = time.monotonic() + heartbeat.PERIOD
                heartbeat.send(_beat(nodes, segments))


def _beat(nodes: list[BaseNode[Any]], segments: list[Path]) -> heartbeat.Beat:
    beat = heartbeat.Beat()
    for node in nodes:
        node.report_progress(beat)
    if not all(segment.exists() for segment in segments):
        beat.fault = "its shared memory was deleted, as happens when the user who started it logs out"
    return beat


class _LogBridge(logging.Handler):
    """Passes the stages' log on to ROS's."""

    logger = get_logger("bee_tracking")

    def emit(self, record: logging.LogRecord) -> None:
        # rclpy allows one severity for each line that calls it.
        if record.levelno >= logging.ERROR:
            self.logger.error(record.getMessage())
        elif record.levelno >= logging.WARNING:
            self.logger.warning(record.getMessage())
        else:
            self.logger.info(record.getMessage())
