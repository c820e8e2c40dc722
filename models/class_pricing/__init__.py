"""A price for each class and hour of a town, from measured curves of use against price."""

from tariffopt.models.class_pricing.answer import derive, summarise
from tariffopt.models.class_pricing.declaration import declare
from tariffopt.models.town.deviations import drawn

__all__ = ["declare", "derive", "drawn", "summarise"]
