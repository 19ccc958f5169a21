# The tracks after one frame. A last message, under the last frame's header, closes each stretch.

std_msgs/Header header  # the image's
FrameInfo info

# The estimate now, for every live confirmed track. Use these to react or to draw.
Track[] tracks

# Rows of earlier frames that will not change any more. Each is sent once, and each track's rows come in
# order of time. Together they are tracks.csv. Use these to measure.
Track[] settled
int64[] ended  # the tracks whose last row has now been sent

EntranceEvent[] events  # each is sent once, here and on the `events` topic
float64[] entrance      # left, top, right, bottom in pixels; empty while unknown
