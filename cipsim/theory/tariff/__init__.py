"""The mathematics of `tariff`: a schedule of prices for each owner, learnt from earlier bids."""
