"""The station tier: what an agent learns, bids and commands."""
