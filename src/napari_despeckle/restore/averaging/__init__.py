"""Averaging a plane with its neighbours in a movie or a volume, along their motion."""
