"""Samples to records: sources, recorder, filterbank, time weighting and overload."""
