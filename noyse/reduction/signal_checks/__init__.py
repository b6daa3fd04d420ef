"""Is the signal whole, and is it the aircraft's?"""
