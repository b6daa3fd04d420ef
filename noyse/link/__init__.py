"""What is on the wire: frames, keys and clips."""
