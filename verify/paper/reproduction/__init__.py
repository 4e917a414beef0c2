"""The paper's tables and figures, computed anew and compared with the print.

run.py directs the work. simulated.py repeats the simulations, sheets.py formats the tables,
figures.py draws the figures, and folder.py writes the files without destroying a user's.
"""
