"""Text in a cell of a CSV file."""


def as_text(cell: str) -> str:
    """For a spreadsheet, which would run text that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
