"""A box for a number of any size. A spin box has fixed decimals, and cannot take 1e-5."""

from magicgui import widgets


def number_box(name: str, label: str, tooltip: str) -> widgets.LineEdit:
    return widgets.LineEdit(name=name, label=label, tooltip=tooltip)


def read_numbers(box: widgets.LineEdit) -> list[float]:
    """The numbers typed into a box, with spaces between them."""
    try:
        return [float(word.rstrip(",;").replace("−", "-")) for word in box.value.split()]
    except ValueError:
        raise ValueError(
            f"{box.label} must be a number such as 4.4 or 1e-5, not {box.value!r}"
        ) from None


def read_number(box: widgets.LineEdit) -> float | None:
    """None if the box is empty."""
    numbers = read_numbers(box)
    if len(numbers) > 1:
        raise ValueError(f"{box.label} must be one number, not {box.value!r}")
    return numbers[0] if numbers else None
