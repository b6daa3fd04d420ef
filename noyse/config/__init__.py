"""The TOML files: a test plan, a station, and a single run."""
