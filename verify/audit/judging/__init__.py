"""Give each equality a verdict, once `meaning/` has turned its sides into expressions.

There are two judges. `notated/` judges by a notation file and its model, and `stated/` by what the
manuscript says. `merging.py` combines their results, and the other files serve both.
"""
