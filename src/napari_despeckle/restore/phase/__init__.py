"""`denoise_phase`: the wrapped phase of an interferogram, and its coherence."""
