"""Find waggle runs in images by their rhythm, without tracking any bee."""
