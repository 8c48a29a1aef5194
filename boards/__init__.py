"""Top levels, pins, building, flashing and the serial port."""
