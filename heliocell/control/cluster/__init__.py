"""The cluster tier: a CM's choice of users and beams."""
