"""Commands that a message or a page offers to be typed."""

import os
import re
import shlex


def command_line(*words: object) -> str:
    """Quoted for this machine's shell, and where possible for sh and cmd.exe alike."""
    return " ".join(_quoted(str(word)) for word in words)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w@+=:./-]+", word):
        return word
    if os.name == "nt":
        # Backslashes count only before a quote, and cmd.exe expands % even between quotes.
        parts = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in word.split("%"))
        return "^%".join(f'"{part}"' for part in parts)
    return shlex.quote(word) if re.search(r'[$`"\\!]', word) else f'"{word}"'
