"""The two routines of the MINT paper (P. Nason, arXiv:0709.2085), for porting a program.

They take the paper's arguments in the paper's order, and run the engine of ``method="mint"``.
"""

from mintframe.classic.generating import gen
from mintframe.classic.integrating import mint

__all__ = ["gen", "mint"]
