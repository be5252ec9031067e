"""The levels that the parts of adaptation share. No other step reads them, so they can be tuned.

The first three are relative variances of weights.
"""

# Below this the weights are nearly flat, and not even events gain from a better fit.
GOOD = 0.04
# Below this an integral gains little, since the envelope needs its points anyway.
FAIR = 0.1
# Above this, correlations or a mixture have enough to gain to repay their fitting.
POOR = 0.7
# A step makes progress if it leaves under this share of the variance. More is often noise.
PROGRESS = 0.75
# A part with less than this share of a whole gets no effort of its own, and holds nothing up.
MINOR = 0.05
# A fit keeps what stands out by so many standard errors, as noise does once in a few hundred.
EVIDENCE = 3.0
