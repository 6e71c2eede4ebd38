"""From a problem and options to an outcome: scale, attempt, verify. The only way into `method`."""
