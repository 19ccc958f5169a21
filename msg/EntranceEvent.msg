# A bee passed the entrance, took off or landed: a row of events.csv.

string ENTER="enter"
string EXIT="exit"
string TAKEOFF="takeoff"
string LANDING="landing"

std_msgs/Header header  # when it happened, which is before it is published
float64 t               # the same, in seconds since FrameInfo.start
int64 track_id
string kind
