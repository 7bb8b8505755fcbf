"""The figures under [site] of a run that did not finish."""

import pandas as pd


def figures_so_far(rows: pd.DataFrame) -> dict[str, float]:
    """From the site.csv of a run that has no result."""

    def total(kind: str) -> "pd.Series[float]":
        return rows.filter(regex=rf"^{kind}\.").sum(axis=1)

    figures = {
        f"{kind}_kwh": total(f"{kind}_w") @ rows["hours"] / 1000 for kind in ("grid", "load")
    }
    figures |= {"bill": rows["bill"].sum(), "hours": rows["hours"].sum()}
    if stations := len(rows.filter(regex=r"^dark_hours\.").columns):  # The first format has none.
        figures["dark_hours"] = total("dark_hours").sum()
        figures["availability"] = 1 - figures["dark_hours"] / (stations * figures["hours"])
    return {key: float(value) for key, value in figures.items()}
