"""Repeated scans of one place, aligned and averaged into one picture."""
