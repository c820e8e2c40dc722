"""Set a price for each slot of the day ahead, knowing that devices will run when it is cheapest.

After Afşar, Brotcorne, Marcotte and Savard, "Revenue optimization in energy networks involving
self-scheduled demand and a smart grid" (2021).
"""

from tariffopt.models.day_ahead.declaration import declare

__all__ = ["declare"]
