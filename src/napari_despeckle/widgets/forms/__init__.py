"""Groups of controls that several docks use."""
