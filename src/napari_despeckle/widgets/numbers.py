"""A box for a number of any size. A spin box has fixed decimals, and cannot take 1e-5."""

import re

from magicgui import widgets


def number_box(name: str, label: str, tooltip: str) -> widgets.LineEdit:
    return widgets.LineEdit(name=name, label=label, tooltip=tooltip)


def read_numbers(box: widgets.LineEdit) -> list[float]:
    """The numbers typed into a box. A comma between digits may be a decimal one, so is refused."""
    text = box.value.replace("−", "-")
    words = re.split(r"[\s,;]+" if "." in text else r"[,;]?\s+", text.strip())
    try:
        return [float(word) for word in words if word]
    except ValueError:
        raise ValueError(
            f"{box.label} must be a number written like 0.5 or 1e-5, not {box.value!r}"
        ) from None


def read_number(box: widgets.LineEdit) -> float | None:
    """None if the box is empty."""
    numbers = read_numbers(box)
    if len(numbers) > 1:
        raise ValueError(f"{box.label} must be one number, not {box.value!r}")
    return numbers[0] if numbers else None
