"""The module of a Distribution: its law in floats, its estimators and its risk measures."""
