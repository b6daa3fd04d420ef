"""The field process that captures, records and sends."""
