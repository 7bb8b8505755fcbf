"""A site's local time, as the views give it."""

from datetime import timedelta

from heliocell.model.site.steps import EPOCH


def site_time(clock_s: float) -> str:
    return f"{EPOCH + timedelta(seconds=clock_s):%m-%d %H:%M}"
