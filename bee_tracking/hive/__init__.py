"""The entrance stages joined into whole runs."""
