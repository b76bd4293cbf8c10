"""All that the loop over a run's steps reports to, except the store."""
