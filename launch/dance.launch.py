"""Find waggle runs and track the dancers:  ros2 launch bee_tracking dance.launch.py"""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import SetRemap

from bee_tracking.dance.settings import DanceSettings
from bee_tracking.nodes.launching import common_arguments, settings_of, supervised_node
from launch import LaunchDescription


def generate_launch_description() -> Any:
    camera = DeclareLaunchArgument("image", default_value="image", description="The camera's image topic.")
    remap = SetRemap("image", LaunchConfiguration("image"))
    return LaunchDescription([camera, *common_arguments("dance"), remap, OpaqueFunction(function=_start)])


def _start(context: Any) -> list[Any]:
    return [supervised_node(context, "dance", settings_of(context, DanceSettings))]
