"""Hand messages from node to node in memory, where the nodes share one process."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from bee_tracking.nodes.runtime.drafts import Draft

Receivers = defaultdict[str, list[Callable[[Any], None]]]
"""The callbacks within this process, under each topic's full name."""


class HandoverPublisher:
    """Gives a message to the receivers in this process as it is, and to DDS only if somebody else listens.

    It also takes a `Draft`. The receivers share the message, so nobody may change it afterwards.
    """

    def __init__(self, publisher: Any, receivers: Receivers | None) -> None:
        self._publisher = publisher
        self._receivers = [] if receivers is None else receivers[publisher.topic_name]

    def publish(self, message: Any) -> None:
        if not self._receivers or self._publisher.get_subscription_count():
            self._publisher.publish(message.serialised() if isinstance(message, Draft) else message)
        for receive in self._receivers:
            receive(message)

    def get_subscription_count(self) -> int:
        return int(self._publisher.get_subscription_count()) + len(self._receivers)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._publisher, name)
