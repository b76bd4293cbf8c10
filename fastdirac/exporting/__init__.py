"""Results in the forms of other programs: datasets for xarray, and series for ParaView (docs/exporting.md)."""
