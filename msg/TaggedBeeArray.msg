# The tracked bees in one comb image. It is published for every frame, a short lag after it.

std_msgs/Header header         # the image's
builtin_interfaces/Time start  # track_id is unique among the messages with the same start
string id_format               # the convention of bee_id: dec_12, ferwar or reversed
TaggedBee[] bees
