"""How often the coin showed heads."""

import pandas as pd


def count(table):
    return pd.DataFrame({"throws": [len(table)], "heads": [table.heads.sum()]})
