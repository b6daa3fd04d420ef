"""What the commands do, as functions. Levels are dB re 20 µPa. Bad input raises InputError."""
