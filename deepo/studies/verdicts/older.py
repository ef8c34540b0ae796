"""How to replay a table of revision 1, whose judge, lags and search for outliers were others."""

CHANGED = {
    **dict.fromkeys(("verdict", "stable_share", "spikes_found", "clean_rows_lost", "error")),
    **dict.fromkeys(("true_radius", "past_states", "past_inputs"), "lags == 'auto' or spikes > 0"),
}
