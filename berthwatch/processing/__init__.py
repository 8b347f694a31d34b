"""Physics and statistics: arrays and frozen records in, records out."""
