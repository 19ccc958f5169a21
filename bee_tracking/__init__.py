"""Watch honeybees with cameras."""

from pkgutil import extend_path

# The generated bee_tracking.msg lies in the colcon workspace; without this a checkout would hide it.
__path__ = extend_path(__path__, __name__)
