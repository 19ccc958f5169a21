# The tips of a harnessed bee's parts in one image. Each array has an entry for each part, in this order,
# and holds NaN where the part was not seen. Left is the image's left when the mouthparts point up.

uint8 LEFT_ANTENNA=0
uint8 LEFT_MANDIBLE=1
uint8 PROBOSCIS=2
uint8 RIGHT_MANDIBLE=3
uint8 RIGHT_ANTENNA=4

std_msgs/Header header  # the image's
uint32 trial            # counts from 1
float32[5] x            # pixels
float32[5] y
float32[5] angle        # radians from +x towards +y, seen from the head's centre
float32[5] bearing      # the same from the head's direction: negative to the left
float32[5] speed        # pixels a second
bool stimulus           # whether the LED is lit
string doubt            # why a person should look at this image, or empty
