"""Users' text where Qt would take anything that looks like a tag for HTML."""

import html
import re

from napari.utils import notifications

_MARKUP = re.compile(r"<(?=\S)|&(?=lt;)")


def as_tooltip(text: str) -> str:
    if not re.search("[<&]", text):
        return text
    return f'<p style="white-space: pre-wrap">{html.escape(text)}</p>'


def show_error(text: str) -> None:
    notifications.show_error(_without_markup(text))


def show_warning(text: str) -> None:
    notifications.show_warning(_without_markup(text))


def show_info(text: str) -> None:
    notifications.show_info(_without_markup(text))


def _without_markup(text: str) -> str:
    """napari also prints and cuts a message, so it cannot be escaped. A joiner is invisible."""
    return _MARKUP.sub("\\g<0>\N{WORD JOINER}", text)
