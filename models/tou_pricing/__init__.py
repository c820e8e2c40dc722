"""A price for each class and period of a town, whose customers weigh utility against their bill."""

from tariffopt.models.tou_pricing.answer import derive, summarise
from tariffopt.models.tou_pricing.declaration import declare
from tariffopt.models.town.deviations import drawn

__all__ = ["declare", "derive", "drawn", "summarise"]
