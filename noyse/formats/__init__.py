"""Other people's files. Each reader returns plain values."""
