"""The ratio method, for planes that lie on one another: radar dates, colours and bands.

The model is date = super-image x ratio image x speckle, or a sum for other noise. The super-image
is what the dates have in common, and has far less noise than any of them. A ratio image is mostly
level, and so is easy to restore. This extends RABASAR (Zhao and others, 2019). Any plane of such a
series is called a date here.
"""
