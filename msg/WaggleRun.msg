# One waggle run. It is published shortly after its end.

std_msgs/Header header         # the stamp is the run's beginning
builtin_interfaces/Time start  # track_id is unique among the messages with the same start
int64 track_id                 # -1 if the dancer is not tracked
float64 duration               # seconds
float64 x                      # pixels
float64 y
float64 direction              # where the head points, in radians from +x towards +y
float64 frequency              # of the waggle, in Hz
float64 bee_length             # pixels
