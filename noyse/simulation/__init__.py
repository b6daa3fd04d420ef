"""Whole simulated tests: their plans, their files and their processes."""
