"""Choose the power to subscribe in each time class of an electricity contract.

After Wu, Nguyen, Minoux and Tran, "Optimal deterministic and robust selection of electricity
contracts" (2021).
"""

from tariffopt.models.contract.declaration import declare
from tariffopt.models.contract.parts import months, overrun_of

__all__ = ["declare", "months", "overrun_of"]
