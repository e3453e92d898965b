"""File names from the names of layers and scenes, which may hold any letters."""

import re
from collections import Counter
from collections.abc import Sequence

#: What some system forbids in a file's name.
_FORBIDDEN = re.compile(r'[/\\:*?"<>|\x00-\x1f\x7f]+')
#: In bytes. Disks allow 255, and a name is put together from two parts and some endings.
_LONGEST = 100


def safe_name(text: str) -> str:
    """Other readers part the file, the scene and the channel with " :: "."""
    words = _FORBIDDEN.sub("_", text.replace(" :: ", " "))
    return words.encode(errors="replace")[:_LONGEST].decode(errors="ignore").strip(" .")


def distinct_names(texts: Sequence[str]) -> list[str]:
    """Safe ones. They get numbers unless all differ, on a disk that ignores case too."""
    names = [safe_name(text) for text in texts]
    if all(names) and max(Counter(map(str.casefold, names)).values(), default=1) == 1:
        return names
    return [f"{k} {name}".strip() for k, name in enumerate(names)]
