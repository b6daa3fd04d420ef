"""The regulation as pure functions of arrays."""
