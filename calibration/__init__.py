"""Calibrator tones, response corrections, ambient noise and the conformance self-test."""
