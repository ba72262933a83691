"""A user's term and quantity, on a simulated tagging estimate."""

import scaa


@scaa.term
def tagging(stock):
    return 0.5 * ((stock.Z[-1, stock.age(10)] - 0.6) / 0.1) ** 2


@scaa.quantity
def older_fish(stock):
    return stock.N[:, stock.age(10) :].sum(axis=1)
