"""`denoise` with a `joint_axis`: planes that show one scene help each other."""
