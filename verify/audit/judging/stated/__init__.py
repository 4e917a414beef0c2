"""Judge statements by what the manuscript itself says, with no notation file.

From the top: `judge.py` takes the statements in order, and `link_judge.py` decides one equals sign.
`attempts.py` tries it under each reading of its symbols, and `comparison.py` compares the sides at
points from `sampling.py`, with values from `evaluator.py`. If no reading makes it hold,
`refutation_policy.py` decides whether it is safe to call it wrong.
"""
