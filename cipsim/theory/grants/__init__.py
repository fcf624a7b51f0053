"""A grant programme on plain arrays: its terms, the auction, and what would have won it."""
