# One bee at one instant: a row of tracks.csv. NaN is unknown, as all that is 3D is with a single camera.

int64 NO_DETECTION=-1

int64 track_id
int64 frame                     # FrameInfo.index of that instant
float64 t                       # seconds since FrameInfo.start
int64 detection_id              # NO_DETECTION in a gap
float64 u                       # pixels of the rectified left image
float64 v
geometry_msgs/Point position    # metres in the left optical frame
geometry_msgs/Vector3 velocity  # metres a second
float32[36] covariance          # of x, y, z, vx, vy, vz; row by row
bool depth_measured             # false where the depth is predicted or interpolated
float64 major                   # the detection's full axis lengths in pixels
float64 minor
