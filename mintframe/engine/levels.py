"""The levels that the steps' choices share. The first three are relative variances of weights."""

# Below this the weights are nearly flat, and not even events gain from a better fit.
GOOD = 0.04
# Below this an integral gains little, since the envelope needs its points anyway.
FAIR = 0.1
# Above this, correlations or a mixture have enough to gain to repay their fitting.
POOR = 0.7
# A step makes progress if it leaves under this share of the variance. More is often noise.
PROGRESS = 0.75
# A fold rule, a surrogate or a polish is worth having if it leaves under this share of a cost.
USEFUL = 0.95
# A part with less than this share of a whole gets no effort of its own, and holds nothing up.
MINOR = 0.05
# A search ends after so many steps in a row that brought nothing.
PATIENCE = 3
# A fit keeps what stands out by so many standard errors, as noise does once in a few hundred.
EVIDENCE = 3.0
# Where a false alarm does harm, it takes so many, which noise all but never reaches.
STRONG_EVIDENCE = 4.5
# With fewer points, an iteration's noise hides a grid's correlations, and whether it is done.
TELLING_POINTS = 2000
# So many points resolve all that a grid or an envelope can learn from them.
AMPLE_POINTS = 100_000
# Chance alone may put the heaviest point of one sample this far above that of another.
BY_CHANCE = 3
# Weights up to this many times their mean are ordinary.
ORDINARY = 30
