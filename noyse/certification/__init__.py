"""Does the test pass? The monitor, `certify` and the report all ask here."""
