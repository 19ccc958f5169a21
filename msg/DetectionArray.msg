# The bees in one frame. It is published for every frame, with or without bees.

std_msgs/Header header  # the image's
FrameInfo info
Detection[] detections
