"""Choose the power to subscribe in each time class of an electricity contract.

After Wu, Nguyen, Minoux and Tran, "Optimal deterministic and robust selection of electricity
contracts" (2021).
"""

from tariffopt.models.contract.declaration import declare

__all__ = ["declare"]
