"""Older folders, read as if they had today's record. Neither they nor their numbers change.

Each format is read through the next. What a release did not store is worked out from what it did,
with no solver and no plug-in, or else it is null.
"""

from cipsim.studies.store.migration.contents import Contents
from cipsim.studies.store.migration.format_1 import as_format_2
from cipsim.studies.store.migration.format_2 import FromFormat2
from cipsim.studies.store.verified import StoredFiles


def in_todays_format(files: StoredFiles) -> Contents:
    match files.manifest["format"]:
        case 1:
            return FromFormat2(as_format_2(files))
        case 2:
            return FromFormat2(Contents(files))
    return Contents(files)
