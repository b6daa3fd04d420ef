"""What is on disk: the journal, its messages, and the takes of raw audio."""
