# The tracked bees in one image of a dance floor.

std_msgs/Header header         # the image's
builtin_interfaces/Time start  # track_id is unique among the messages with the same start
BeePose[] bees
