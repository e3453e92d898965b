"""The papers' methods, behind `solve` and `apply`. Each family lists its own in `entries`."""
