"""The decisions: what agents learn, which stations are on, and whom they serve."""
