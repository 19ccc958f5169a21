"""Run the nodes' callbacks at less cost than rclpy's executor.

For each message the executor lists every service, timer and QoS event anew, which takes a fifth of the nodes'
CPU time. So messages are taken from a wait set of our own. That needs private parts of rclpy. If a release
changes them, the public executor takes over, and only the saving is lost.
"""

import importlib
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor, TimeoutException

log = logging.getLogger(__name__)

# Seconds by which the answer to a service may be late, and a timer.
_EXECUTOR_INTERVAL, _LEAST_INTERVAL = 0.25, 0.05
# What a renamed module, attribute or argument raises.
_CHANGED_INTERFACE = (ImportError, AttributeError, TypeError, KeyError, IndexError)


class Spinner:
    """Serves subscriptions and guard conditions from the wait set, and all else through the executor."""

    def __init__(self, *nodes: Any) -> None:
        self._nodes = nodes
        self._executor = SingleThreadedExecutor()
        for node in nodes:
            self._executor.add_node(node)
        self._executor_due = 0.0
        self._wait_set: _WaitSet | None = _WaitSet(nodes)

    def spin_once(self) -> None:
        left = self._executor_due - time.monotonic()
        if self._wait_set is None:
            self._executor.spin_once(_LEAST_INTERVAL)
        elif left > 0:
            self._serve_messages(self._wait_set, left)
        else:
            self._serve_the_rest()
            self._executor_due = time.monotonic() + self._until_next_timer()

    def _until_next_timer(self) -> float:
        timers = (timer for node in self._nodes for timer in node.timers if not timer.is_canceled())
        soonest = min((timer.time_until_next_call() / 1e9 for timer in timers), default=_EXECUTOR_INTERVAL)
        return float(min(max(soonest, _LEAST_INTERVAL), _EXECUTOR_INTERVAL))

    def _serve_messages(self, wait_set: "_WaitSet", timeout: float) -> None:
        try:
            calls = wait_set.ready(timeout)
        except _CHANGED_INTERFACE as error:
            log.info("this rclpy differs (%s), so its own executor runs, at some more CPU time", error)
            self._wait_set, calls = None, []
            for node in self._nodes:
                for guard in node.guards:
                    guard.trigger()  # The failed wait may have used a trigger up.
        for call in calls:
            call()

    def _serve_the_rest(self) -> None:
        """All that is ready now. The executor says that there is no more by timing out."""
        with suppress(TimeoutException):
            while True:
                task, *_ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                task.result()


class _WaitSet:
    """Every use of rclpy's private parts."""

    def __init__(self, nodes: tuple[Any, ...]) -> None:
        self._nodes = nodes
        self._sizes = (-1, -1)

    def ready(self, timeout: float) -> list[Callable[[], None]]:
        """Wait for messages and triggers, and return the callbacks that are due, with their arguments."""
        subscriptions = [each for node in self._nodes for each in node.subscriptions]
        guards = [each for node in self._nodes for each in node.guards]
        if not (subscriptions or guards):
            time.sleep(timeout)
            return []
        handle = self._emptied(len(subscriptions), len(guards))
        for subscription in subscriptions:
            handle.add_subscription(subscription.handle)
        for guard in guards:
            handle.add_guard_condition(guard.handle)
        handle.wait(round(timeout * 1e9))
        readable = [each for i, each in enumerate(subscriptions) if handle.is_ready("subscription", i)]
        triggered = [each.callback for i, each in enumerate(guards) if handle.is_ready("guard_condition", i)]
        return [call for each in readable if (call := _take(each))] + triggered

    def _emptied(self, subscriptions: int, guards: int) -> Any:
        if self._sizes != (subscriptions, guards):
            self._sizes = (subscriptions, guards)
            private = importlib.import_module("rclpy.impl.implementation_singleton").rclpy_implementation
            self._handle = private.WaitSet(subscriptions, guards, 0, 0, 0, 0, self._nodes[0].context.handle)
        self._handle.clear_entities()
        return self._handle


def _take(subscription: Any) -> Callable[[], None] | None:
    with suppress(InvalidHandle), subscription.handle:
        if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
            # Humble has no callbacks that also take the message's metadata.
            kind = getattr(subscription, "_callback_type", None)
            return partial(subscription.callback, *taken[: 2 if kind and kind.name != "MessageOnly" else 1])
    return None
