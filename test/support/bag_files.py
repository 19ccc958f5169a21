"""Drivers' messages and bags of them, written with rosbags."""

from functools import cache

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from support.recordings import CAMERA, pair

START = 1_750_000_000 * 10**9
INTERVAL = 20_000_000


@cache
def typestore(ros1=False):
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)


def message(name, ros1=False, **fields):
    return typestore(ros1).types[name.replace("/", "/msg/")](**fields)


def header(stamp, frame="", ros1=False):
    time = message("builtin_interfaces/Time", sec=stamp // 10**9, nanosec=stamp % 10**9)
    return message("std_msgs/Header", ros1, stamp=time, frame_id=frame, **({"seq": 0} if ros1 else {}))


def image(pixels, stamp=START, encoding="mono8", frame="", big_endian=False, padding=0, ros1=False):
    rows = np.pad(
        np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1), ((0, 0), (0, padding))
    )
    layout = {
        "height": len(pixels),
        "width": pixels.shape[1],
        "step": rows.shape[1],
        "is_bigendian": int(big_endian),
    }
    top = header(stamp, frame, ros1)
    return message("sensor_msgs/Image", ros1, header=top, encoding=encoding, data=rows.ravel(), **layout)


def compressed(data, described, stamp=START):
    data = np.frombuffer(bytes(data), np.uint8)
    return message("sensor_msgs/CompressedImage", header=header(stamp), format=described, data=data)


def region(x=0, y=0, width=0, height=0):
    size = {"width": width, "height": height}
    return message("sensor_msgs/RegionOfInterest", x_offset=x, y_offset=y, do_rectify=False, **size)


def info(shift=0.0, camera=CAMERA, **changes):
    """A rectified camera whose P[3] is fx times `shift`."""
    k = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    fields = {"header": header(START), "width": camera.width, "height": camera.height, "roi": region()}
    fields |= {"distortion_model": "plumb_bob", "d": np.zeros(5), "k": k.ravel(), "r": np.eye(3).ravel()}
    fields |= {"p": np.c_[k, [camera.fx * shift, 0, 0]].ravel(), "binning_x": 0, "binning_y": 0}
    return message("sensor_msgs/CameraInfo", **fields | changes)


def disparity(values, stamp=START, big_endian=False, **changes):
    fields = {
        "f": CAMERA.fx,
        "t": CAMERA.baseline,
        "min_disparity": 0.0,
        "max_disparity": 63.0,
        "delta_d": 1 / 16,
    }
    pixels = image(np.asarray(values, np.float32), stamp, "32FC1", big_endian=big_endian)
    return message(
        "stereo_msgs/DisparityImage",
        header=header(stamp),
        image=pixels,
        valid_window=region(),
        **fields | changes,
    )


def stamps(count=6):
    return [START + number * INTERVAL for number in range(count)]


def eye_images(eye, times=None, **options):
    return [image(pair(number)[eye], stamp, **options) for number, stamp in enumerate(times or stamps())]


def stereo_topics(left="/left", right="/right", name="image_rect", times=None):
    return {
        f"{left}/camera_info": [info()],
        f"{right}/camera_info": [info(-CAMERA.baseline)],
        f"{left}/{name}": eye_images(0, times),
        f"{right}/{name}": eye_images(1, times),
    }


def write_bag(path, topics, storage="mcap", compression=None):
    """The nth messages of all topics arrive together. `storage` is mcap, sqlite3 or ros1."""
    ros1 = storage == "ros1"
    if ros1:
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD
            )
    store = typestore(ros1)
    serialise = store.serialize_ros1 if ros1 else store.serialize_cdr
    with writer:
        links = {
            name: writer.add_connection(name, m[0].__msgtype__, typestore=store) for name, m in topics.items()
        }
        for number in range(max(map(len, topics.values()))):
            for name, messages in topics.items():
                for item in messages[number : number + 1]:
                    writer.write(links[name], START + number * INTERVAL, serialise(item, item.__msgtype__))
    return path
