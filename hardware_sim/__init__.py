"""Simulated aircraft, air and field hardware, with faults on cue."""
