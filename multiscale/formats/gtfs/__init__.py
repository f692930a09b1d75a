"""One day of a GTFS feed as a scenario in the short form."""
