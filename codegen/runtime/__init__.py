"""The parts of a generated module that are the same for every model. They are pasted into it."""
