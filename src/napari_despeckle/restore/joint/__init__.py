"""Restoring planes of one scene together: `joint_axis`."""
