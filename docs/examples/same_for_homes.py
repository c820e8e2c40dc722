from tariffopt.models import class_pricing

model = class_pricing.declare()


@model.Constraint(model.HOURS)
def same_for_homes(m, h):
    return m.price["small_home", h] == m.price["large_home", h]
