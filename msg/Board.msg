# The plane of the flight board in the left optical frame: normal . point + distance = 0.

geometry_msgs/Vector3 normal  # unit length, towards the camera
float64 distance              # metres from the camera; 0 while no board is known
