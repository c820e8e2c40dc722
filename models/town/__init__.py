"""What class_pricing and tou_pricing share: a town, its limits and its revenue.

After Adams, Peyrega and Anjos, "Time-ahead pricing of energy supply" (2014).
"""
