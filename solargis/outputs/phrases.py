"""Pieces of sentences that the summary and the report share."""

import pandas as pd


def spread(values: pd.Series, form: str) -> str:
    """Return 'low to high', or the one value."""
    if values.isna().all():
        return "no finite"
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))
