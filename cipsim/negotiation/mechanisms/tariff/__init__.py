"""The mechanism `tariff`. Its mathematics is in theory/tariff."""
