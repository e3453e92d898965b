"""The layers of a convolutional network, compiled."""
