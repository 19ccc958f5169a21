"""The release number. It is not in `__init__.py`, which the message generator replaces in a ROS build."""

VERSION = "0.1.0"
