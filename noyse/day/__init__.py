"""A test day as a pure function of its journal and its plan."""
