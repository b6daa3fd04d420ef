"""Drafting the plans for a folder of cards and logs."""
