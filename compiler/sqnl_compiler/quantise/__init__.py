"""From the float graph to integers: calibration, the search for widths, lowering, and the report."""
