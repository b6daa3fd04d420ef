"""What a station and a node both do as they run: feeds, clocks and the main loop's inbox."""
