"""The field process that stores, judges and shows."""
