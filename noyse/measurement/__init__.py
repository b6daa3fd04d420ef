"""Every pass and hover as data, measured under no rule."""
