# One bee on the comb, as three ellipses. Places are pixels, and angles are radians from +x towards +y.

int64 track_id
float32[3] x           # the middles of the head, the thorax and the abdomen
float32[3] y
float32[3] angle       # where each points, towards her front
float32[3] major       # full axis lengths, along the body
float32[3] minor       # and across it
float32 visibility     # how well she matches her exemplars; 1 is as well as usual
string status          # seen, hidden or lost
string motion          # straight, turn, waggle or still
string behaviour       # dancing, following, walking or resting
int64 follows          # the track_id of the dancer whom she follows; -1 is none
