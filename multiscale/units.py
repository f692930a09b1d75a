"""Inside railscale, all is in SI units."""

KMH = 1 / 3.6  # in m/s
