"""The words in the names of columns."""

import re
from collections.abc import Hashable

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")  # in from_id, userId or OriginID
ORIGIN_WORDS = {"from", "source", "src", "origin", "orig", "start"}
DESTINATION_WORDS = {"to", "target", "dst", "dest", "destination", "end"}
ID_WORDS = {"id", "index", "idx"}
_INDEX_WORDS = {"index", "idx", "level", "row", "unnamed"}  # as libraries write an index


def words_in(name: Hashable) -> set[str]:
    """Split the name of a column into words, in lower case."""
    return {word.lower() for word in _WORD.findall(str(name))}


def is_name_of_ids(name: Hashable) -> bool:
    """Accept "stop_id", "index" or "Unnamed: 0", but no quantity like "price_index"."""
    words = words_in(name)
    return name == "" or "id" in words or (bool(words) and words <= _INDEX_WORDS)
