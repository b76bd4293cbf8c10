"""Band structures, Floquet spectra and energy spectra."""
