"""The parts of segmentation: backgrounds, masks, ellipses and sizes."""
