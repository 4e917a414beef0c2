"""Present what an audit found: `report.py` holds it, and `terminal.py` and `html.py` show it."""
