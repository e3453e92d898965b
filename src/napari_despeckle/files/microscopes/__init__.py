"""The formats of microscopes' makers, which are read and never written."""
