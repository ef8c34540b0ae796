"""What studies share: settings, random streams, plants, scoring, statistics and the report."""
