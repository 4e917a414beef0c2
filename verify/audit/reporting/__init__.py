"""What an audit found, for a terminal, a browser or a program."""
