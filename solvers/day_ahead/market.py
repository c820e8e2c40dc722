"""Day-ahead pricing as arrays.

A device takes shares, from 0 to 1, of its options. An option is a slot at full power for a
preemptive device, and a start for a non-preemptive one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from tariffopt.solvers.linear.program import Program


@dataclass(frozen=True)
class Offer:
    """Prices, the devices' replies to them, and what the supplier makes of that."""

    price: np.ndarray
    share: np.ndarray
    peak: float
    value: float


@dataclass(frozen=True)
class Market:
    """Maximise price·(load + sure_sales) + gain·share − peak_weight·peak + constant."""

    # By device
    names: list[str]
    opens: np.ndarray
    choices: np.ndarray  # how many options it has
    length: np.ndarray  # slots that one option covers
    power: np.ndarray
    need: np.ndarray  # what its shares add up to
    splits: np.ndarray  # False where a share is 0 or 1
    # By option, in the order of devices and then of slots
    delay: np.ndarray  # what the owner bears beside the bill
    gain: np.ndarray
    # By slot
    prices: Program  # their bounds, and a variant's rows on them
    sure_sales: np.ndarray
    base_load: np.ndarray  # counts towards the peak only

    peak_weight: float
    peak_range: tuple[float, float]
    constant: float

    @cached_property
    def device(self) -> np.ndarray:
        """Each option's device."""
        return np.repeat(np.arange(len(self.choices)), self.choices)

    @cached_property
    def first(self) -> np.ndarray:
        """Each device's first option."""
        return np.cumsum(self.choices) - self.choices

    @cached_property
    def place(self) -> np.ndarray:
        """Each option's place among its device's, from 0."""
        return np.arange(len(self.device)) - self.first[self.device]

    @cached_property
    def use(self) -> sparse.csr_array:
        """The load of a whole share, by option and slot."""
        length = self.length[self.device]
        ends = np.cumsum(length)
        start = self.opens[self.device] + self.place
        slots = np.arange(length.sum()) + np.repeat(start - (ends - length), length)
        entries = np.repeat(self.power[self.device], length), slots, np.r_[0, ends]
        return sparse.csr_array(entries, shape=(len(length), len(self.base_load)))

    def load(self, share: np.ndarray) -> np.ndarray:
        return share @ self.use + self.base_load

    def cheapest(self, cost: np.ndarray) -> np.ndarray:
        """The shares of least cost. Of equal options, a device takes the earliest."""
        largest = np.zeros(len(self.choices))
        np.maximum.at(largest, self.device, abs(cost))
        rounded = (cost / np.where(largest, largest, 1)[self.device]).round(11)
        rank = np.empty(len(cost))
        rank[np.lexsort((rounded, self.device))] = self.place
        return np.clip(self.need[self.device] - rank, 0, 1)

    def offer(self, price: np.ndarray, share: np.ndarray | None = None) -> Offer:
        """Give `share` only if it is a best reply to the prices."""
        bills = self.use @ price
        share = self.cheapest(bills + self.delay) if share is None else share
        peak = max(float(self.load(share).max()), self.peak_range[0])
        revenue = (bills + self.gain) @ share + self.sure_sales @ price
        return Offer(price, share, peak, float(revenue - self.peak_weight * peak + self.constant))

    def allows(self, offer: Offer) -> bool:
        return offer.peak <= self.peak_range[1] * (1 + 1e-12)

    def simple_bound(self) -> float:
        """As if each device paid its dearest choice at the caps, and the load were flat."""
        lower, upper = self.prices.lower, self.prices.upper
        worth = self.use @ upper + self.gain
        share = self.cheapest(-worth)
        sure = np.maximum(self.sure_sales * lower, self.sure_sales * upper).sum()
        peak = max(self.load(share).mean(), self.peak_range[0])
        return float(worth @ share + sure - self.peak_weight * peak + self.constant)
