"""The one reader of timed tables. Sun, prices, traffic and outages are thin layers over it."""
