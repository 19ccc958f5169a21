"""Read detections from tables and from .bbb files."""
