"""The symloss command. It reads flags, calls the library and prints; it holds no mathematics.

`main.py` is the entry point. Each subcommand is a module of its name, such as `show.py`. The rest
is what they share: `typed.py` and `spelling.py` read what the user typed, `destinations.py` guards
the files that they write, `output.py` and `streams.py` print, `remedies.py` rewords the library's
advice in flags, and `exits.py` turns an exception into a message and an exit status.
"""
