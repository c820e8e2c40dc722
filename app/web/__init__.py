"""The local page. Its forms make a command line, and it shows the report that the command wrote."""
