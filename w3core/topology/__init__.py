"""From spectra to integers."""
