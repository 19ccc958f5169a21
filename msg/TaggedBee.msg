# One tracked bee in one comb image.

int64 track_id
int32 bee_id        # from all that the track has shown so far; -1 is unknown
float64 confidence  # the probability that bee_id is right; NaN if it is unknown
Tag tag
