"""A price for each class and period of a town, whose customers weigh utility against their bill."""

from tariffopt.models.tou_pricing.declaration import declare

__all__ = ["declare"]
