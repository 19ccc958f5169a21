# What is known of one frame besides its bees. With it, a bag of one topic can be read on its own.
#
# Frames come in stretches. A new stretch begins when the nodes start, a bag loops or the clock jumps.
# It shows as another `start`, or as an `index` that does not rise.

uint8 WATCHING=0  # bees could be seen; only this counts as time observed
uint8 LEARNING=1  # the background is still being learnt
uint8 DARK=2      # too dark to see bees

uint8 version 1                # of the meaning of DetectionArray and TrackArray
builtin_interfaces/Time start  # the stamp of the stretch's first frame
int64 index                    # frames since the first; dropped frames leave a gap
uint8 sight
CameraModel camera
Board board
