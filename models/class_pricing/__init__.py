"""A price for each class and hour of a town, from measured curves of use against price."""

from tariffopt.models.class_pricing.declaration import declare

__all__ = ["declare"]
