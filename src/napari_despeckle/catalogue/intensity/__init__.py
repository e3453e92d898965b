"""Speckle, on the intensity: Han and Yun (2018), and Huang, Xiao and Wei (2010)."""
