"""Small stereo recordings in which every frame shows its own number."""

from fractions import Fraction

import av
import cv2
import numpy as np

from bee_tracking.camera.calibration.calibration import save_calibration
from bee_tracking.camera.model import Camera
from bee_tracking.sources.opening import open_source

CAMERA = Camera(192, 144, 160.0, 160.0, 95.5, 71.5, 0.03)
DISPARITY = 10
DEPTH = CAMERA.focal_baseline / DISPARITY
_MARK = 16
_LEVELS = 8


def texture(width, height, seed=0):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).random((height, width), np.float32), (0, 0), 1.5)
    return cv2.normalize(noise, None, 20, 235, cv2.NORM_MINMAX).astype(np.uint8)


_BOARD = texture(CAMERA.width + DISPARITY, CAMERA.height)


def colour_texture(width, height):
    patches = np.random.default_rng(0).integers(30, 226, (height // 80, width // 80, 3), np.uint8)
    return cv2.resize(patches, (width, height), interpolation=cv2.INTER_LINEAR)


def pair(number=0):
    """A board at `DEPTH`, with the frame's number as the grey of each eye's top left corner."""
    eyes = _BOARD[:, :-DISPARITY].copy(), _BOARD[:, DISPARITY:].copy()
    for eye in eyes:
        eye[:_MARK, :_MARK] = _LEVELS * (number + 1)
    return eyes


def number_of(image):
    return round(float(image[4:10, 4:10].mean()) / _LEVELS) - 1


def frames_of(path, **options):
    with open_source(path, **options) as source:
        return list(source)


def numbers(frames):
    """Each frame's number, which both eyes must agree on."""
    assert all(frame.right is None or number_of(frame.right) == number_of(frame.left) for frame in frames)
    return [number_of(frame.left) for frame in frames]


def write_images(folder, images, name="{:06d}.png", first=0):
    folder.mkdir(parents=True, exist_ok=True)
    for number, image in enumerate(images, first):
        cv2.imencode("." + name.split(".")[-1].lower(), image)[1].tofile(folder / name.format(number))
    return folder


def write_recording(folder, count=6, name="{:06d}.png", first=0):
    for eye, side in enumerate(("left", "right")):
        write_images(folder / side, [pair(number)[eye] for number in range(count)], name, first)
    save_calibration(folder, CAMERA)
    return folder


def write_video(path, images, rate=25, times=None, codec="libx264", pixels="yuv420p", metadata=(), **options):
    with av.open(f"file:{path}", "w", options=options) as container:
        container.metadata.update(metadata)
        stream = container.add_stream(codec, rate, options={"crf": "12"} if codec == "libx264" else {})
        stream.height, stream.width = images[0].shape[:2]
        stream.pix_fmt = pixels
        if times:
            stream.time_base = stream.codec_context.time_base = Fraction(1, 1000)
        for number, image in enumerate(images):
            colour = image if image.ndim == 3 else cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
            frame = av.VideoFrame.from_ndarray(colour, format="bgr24")
            frame.pts = round(times[number] * 1000) if times else number
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
