"""Records as JSON that every parser reads, although JSON has no NaN and no infinity.

Such a number is written as null, which pandas and R take for a missing number. The field `not_finite` lists
where these stand and what they were, so that our own reading loses nothing.
"""

import json
import math
from typing import Any

FIELD = "not_finite"


def _finite(value: Any, place: list[Any], replaced: list[list[Any]]) -> Any:
    if isinstance(value, dict):
        return {name: _finite(item, [*place, name], replaced) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item, [*place, number], replaced) for number, item in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        replaced.append([*place, str(float(value))])
        return None
    return value


def dumps(record: dict[str, Any]) -> str:
    replaced: list[list[Any]] = []
    finite = _finite(record, [], replaced)
    return json.dumps(finite | ({FIELD: replaced} if replaced else {}), separators=(",", ":"))


def loads(line: str | bytes) -> Any:
    """It also reads the bare NaN and Infinity that formats 1 and 2 have."""
    record = json.loads(line)
    try:
        for *steps, last, number in (record.pop(FIELD, None) or []) if isinstance(record, dict) else []:
            holder = record
            for step in steps:
                holder = holder[step]
            holder[last] = float(number)
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"has a `{FIELD}` that does not fit its other fields") from None
    return record
