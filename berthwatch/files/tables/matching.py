"""Which of a file's columns is which of ours.

A column that the user maps comes first, then one with our very name, then one whose name is ours with a
unit or a zone. Two columns that fit equally are never mixed.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from berthwatch.files.tables.labels import column_key, is_remark, label, stated_unit, stem
from berthwatch.files.tables.time_names import STAMP, TIME_KEYS, time_keys, time_label
from berthwatch.files.tables.zones import fixed_zone
from berthwatch.model import units
from berthwatch.model.errors import InputError

IGNORED = "-"
"""What a column is mapped to, to leave it out. Its key starts with this."""
DISPLACED = "~"
"""Starts the key of a column whose name is ours, where a mapped column has taken its place."""

UNIT_NAMES = ("unit", "units", "uom")


def has_time(keys: Collection[str]) -> bool:
    return any(
        {*keys} >= {*parts} for parts in (["time"], ["date"], ["year", "day"], ["year", "day_of_year"])
    )


class Wanted:
    def __init__(
        self,
        required: Collection[str],
        known: Collection[str],
        rename: Mapping[str, str],
        aliases: Mapping[str, str],
        measured: Mapping[str, str],
    ) -> None:
        """`aliases` gives patterns of other names for a key. `measured` gives the own unit of further
        columns, whose names carry none."""
        self.required = {column_key(name): name for name in required}
        self.checked = {*self.required, *map(column_key, known)}
        """Keys of which a near miss is an error."""
        self.expected = self.checked | measured.keys()
        self.rename = {old: new if new == IGNORED else column_key(new) for old, new in rename.items()}
        self.measured = measured
        self._stems: dict[str, tuple[str | None, str]] = {
            key: (own, re.escape(key)) for key, own in measured.items()
        }
        for name in (*required, *known):
            key = column_key(name)
            own = units.own_unit(name) if name == key else None
            pattern = re.escape(key.removesuffix(f"_{own}") if own else key)
            self._stems[key] = own, f"{pattern}|{aliases.get(key, pattern)}"

    @staticmethod
    def named(name: str, names: Sequence[str]) -> list[int]:
        """The columns that a user's name stands for: as written, in any spelling, or without their notes."""
        for spelt in (str, column_key, lambda each: column_key(label(each).text)):
            ours = name if spelt is str else column_key(name)
            if ours and (found := [index for index, each in enumerate(names) if spelt(each) == ours]):
                return found
        return []

    def keys(self, names: Sequence[str], notes: Sequence[Sequence[str]] | None = None) -> list[str]:
        """Without `notes`, a guess for finding the header, which refuses nothing."""
        keys = [column_key(name) for name in names]
        mapped = {index: new for old, new in self.rename.items() for index in self.named(old, names)}
        for index, key in enumerate(keys):
            if mapped.get(index) == IGNORED:
                keys[index] = f"{IGNORED}{index}"
            elif index in mapped or key in mapped.values():
                keys[index] = mapped.get(index, DISPLACED + key)
        free = [
            index
            for index, key in enumerate(keys)
            if key[:1].isalpha() and index not in mapped and key not in self.expected
        ]
        if not free:  # as in most rows that are tried for the header
            return keys
        if "time" in self.expected:
            _match_times(names, keys, free, notes)
        for key, (own, _) in self._stems.items():
            if key not in keys and key not in TIME_KEYS:
                fitting = self.fitting(key, names, free)
                if fitting and notes is not None:
                    fitting = self._choose(key, own, fitting, names, notes)
                for index in fitting[:1]:
                    keys[index] = key
                    free.remove(index)
        return keys

    def fitting(self, key: str, names: Sequence[str], among: Sequence[int] | None = None) -> list[int]:
        """The columns whose names, without notes and unit, stand for this key."""
        own, pattern = self._stems[key]
        among = range(len(names)) if among is None else among
        return [index for index in among if re.fullmatch(pattern, stem(names[index], own))]

    def _choose(
        self,
        key: str,
        own: str | None,
        fitting: list[int],
        names: Sequence[str],
        notes: Sequence[Sequence[str]],
    ) -> list[int]:
        if own is None:
            plain = key in self.required or key == "value"
            return _only(
                key, [i for i in fitting if plain or all(map(is_remark, label(names[i]).notes))], names
            )
        stated: dict[int, str | None] = {}
        refused = []
        for index in fitting:
            try:
                stated[index] = stated_unit(names[index], notes[index], own)
            except InputError:
                refused.append(index)
        with_unit = {index: unit for index, unit in stated.items() if unit}
        rests = {
            (stem(names[i], own), *(n for n in label(names[i]).notes if n != with_unit[i])) for i in with_unit
        }
        if len(rests) == 1:  # one quantity, perhaps in several units
            return sorted(with_unit, key=lambda index: units.conversion(own, with_unit[index]).scale != 1)
        # A bare "Length" is not `length_m`, unless a column of units may go with it.
        has_units = any(column_key(name).rpartition("_")[2] in UNIT_NAMES for name in names)
        bare = [*stated] if key in self.measured or has_units else []
        return _only(key, [*with_unit] or bare or refused, names)


def _only(key: str, fitting: list[int], names: Sequence[str]) -> list[int]:
    if len(fitting) > 1:
        listed = " and ".join(repr(names[index]) for index in fitting[:5])
        raise InputError(f"columns {listed} all fit {key!r}; keep one, or choose with --map")
    return fitting


def _match_times(
    names: Sequence[str], keys: list[str], free: list[int], notes: Sequence[Sequence[str]] | None
) -> None:
    meanings = time_keys(names)
    for meaning in (*TIME_KEYS, STAMP):
        key = meaning
        if meaning == STAMP:
            key = "date" if "time" in keys or "date" in keys else "time"
        fitting = [index for index in free if meanings[index] == meaning]
        if key in keys or not fitting:
            continue
        if notes is not None and key in ("time", "date"):
            utc = [i for i in fitting if time_label(names[i], notes[i]).zones == [fixed_zone("UTC")]]
            fitting = _only(key, utc or fitting, names)
        keys[fitting[0]] = key
        free.remove(fitting[0])
