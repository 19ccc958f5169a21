# The rectified left eye, in pixels. Without a calibration only width and height are set.

uint32 width
uint32 height
float64 fx
float64 fy
float64 cx
float64 cy
float64 baseline  # metres; 0 for a single camera
