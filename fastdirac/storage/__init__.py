"""Runs on disk, as Zarr stores (docs/storage.md). zarr and xarray are imported on first use."""
