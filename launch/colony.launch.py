"""Track the tagged bees in a comb camera's images:  ros2 launch bee_tracking colony.launch.py"""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import SetRemap

from bee_tracking.colony.settings import ColonySettings
from bee_tracking.nodes.launching import common_arguments, settings_of, supervised_node
from launch import LaunchDescription


def generate_launch_description() -> Any:
    return LaunchDescription(
        [
            DeclareLaunchArgument("image", default_value="image", description="The camera's image topic."),
            *common_arguments(namespace="colony"),
            SetRemap("image", LaunchConfiguration("image")),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: Any) -> list[Any]:
    return [supervised_node(context, "colony", settings_of(context, ColonySettings))]
