"""MadEvent's default scale: the transverse mass that is left after clustering to 2 → 2.

Each point is given one diagram, by the shares of MadEvent's channels. Its legs are joined by the kT
algorithm, to each other or to a beam, as far as the diagrams with the same resonances and the same
order in αs allow. If that gives another number of jets than its own diagram has, it follows that
diagram alone. The scale of a beam is the geometric mean of the transverse masses at which its
chain of light partons ends and at which its colour ends.
"""
