# One tag in one comb image.

int64 detection_id   # unique while the node runs
float64 x            # pixels
float64 y
float64 orientation  # where the head points; radians from +x towards +y
float64 radius       # pixels
float64 score        # the probability that this is a tag
float32[12] bits     # the probability that each cell is white, clockwise from the head
