# One bee in one frame, as an ellipse in the rectified left image. NaN is unknown.

int64 detection_id  # unique within a stretch
float64 u           # pixels
float64 v
float64 depth       # metres along the optical axis
float64 major       # full axis lengths in pixels
float64 minor
float64 angle       # of the major axis; radians from +u towards +v
float64 confidence  # 0 to 1
