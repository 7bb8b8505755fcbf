"""Policies: each names the parts that the three tiers run."""
