"""The functions behind the commands, which join the floors below."""
