"""A module for each table of docs/calibration.md. `tools.calibrate` prints them."""
