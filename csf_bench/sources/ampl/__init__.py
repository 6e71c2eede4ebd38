"""AMPL's .nl and .sol formats, after Gay's "Writing .nl Files", and the `csf-plus` executable."""
