"""The certification report and its exports."""
