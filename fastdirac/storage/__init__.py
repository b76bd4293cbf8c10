"""Runs on disk, as Zarr stores (docs/storage.md, docs/store-format.md). zarr and xarray are imported on first use."""
