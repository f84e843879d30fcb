"""From a seed to a model. With this folder on the path:

case = draw(17)
d = bifur.diagram(case.model(), case.parameter, case.range)
"""

import families
import held_out
import numpy as np

BY_NAME = {family.__name__: family for family in families.FAMILIES + held_out.FAMILIES}


def family_of(seed, with_held_out=False):
    """The families take turns."""
    among = families.FAMILIES + (held_out.FAMILIES if with_held_out else ())
    return among[seed % len(among)].__name__


def draw(seed, family=None):
    """Name the family too if the seed is from a run with --family or --held-out."""
    return BY_NAME[family or family_of(seed)](np.random.default_rng(seed))
