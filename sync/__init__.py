"""Time and place: the sample clock, serial feeds, geodesy and the emission point."""
