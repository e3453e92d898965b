"""The error for a file that is cut short or contradicts itself."""


def damaged(cause: object) -> ValueError:
    """`cause` is a clause, or a library's own error."""
    reason = str(cause).rstrip(". \n") or type(cause).__name__
    return ValueError(f"it is truncated or damaged: {reason}. Copy, download or export it again")
