"""From a log to a judged controller: reading, bad samples, lags, DeePO, the verdict and a plot."""
