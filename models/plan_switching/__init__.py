"""Each month, stay on a fixed-rate plan or pay to leave it for a variable-rate one.

After Zhai, Chau and Chen, "Stay or Switch: Competitive Online Algorithms for Energy Plan Selection
in Energy Markets with Retail Choice" (2019). The formulas are rebuilt from its prose.
"""

from tariffopt.models.plan_switching.declaration import declare

__all__ = ["declare"]
