"""From records to a measured level, and from there to reference conditions."""
