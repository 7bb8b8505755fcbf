"""Scenarios: their settings and layouts, and how one is read and checked."""
