"""The negotiation, year after year, among assets that wear out."""
