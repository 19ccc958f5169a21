"""Track a long recording hour by hour, and sum up the lives in it."""
