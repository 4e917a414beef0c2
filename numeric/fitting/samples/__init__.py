"""Stage 1 of a fit: claims checked against their policy, and the statistics of the sample.

- inputs.py, policy.py and recording.py check the arguments, the terms and the columns of claims.
- sample.py turns them into a `Sample`. rows.py holds one whose claims lie in intervals.
- moments.py gives a sample's weighted moments, and goodness.py its distance from a fitted law.
- iteration.py and quantile_table.py help to solve and to draw many samples at once.
"""
