# The tags in one comb image. It is published for every frame, with or without tags.

std_msgs/Header header  # the image's
Tag[] tags
