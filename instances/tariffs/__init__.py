"""Grid tariffs as editable TOML files: their prices, their calendars and the bill."""
