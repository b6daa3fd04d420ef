"""Audio and logs that were recorded without a station."""
