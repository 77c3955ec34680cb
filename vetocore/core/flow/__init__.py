"""The max-flow behind critical ε.

Voters send their weight to the statements they do not prefer to the target, and a statement takes at most its mass.
Every solver gives the weight that cannot be sent, and the smallest coalition that is left holding it.
"""
