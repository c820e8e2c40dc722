"""Set a tariff under which a customer books a capacity, and pays less for staying within it.

After Besançon, Anjos, Brotcorne and Gomez-Herrera, "A Bilevel Framework for Optimal Price-Setting
of Time-and-Level-of-Use Tariffs".
"""

from tariffopt.models.tlou.declaration import add_customer, declare, declare_tariff

__all__ = ["add_customer", "declare", "declare_tariff"]
