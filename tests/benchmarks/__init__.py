"""`make bench`. Load moves every speed, so only ratios within one run mean anything."""
