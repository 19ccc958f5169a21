from rclpy.serialization import deserialize_message


def received(draft, kind):
    """The message that a subscriber gets."""
    return deserialize_message(draft.serialised(), kind)
