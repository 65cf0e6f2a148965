"""A field's full name has its group or kind of level in front: `core/temp`, `surface/t`."""

from collections.abc import Collection, Iterable


def short_name(name: str) -> str:
    return name.rpartition("/")[2]


def flat_name(name: str) -> str:
    """Spell `surface/t` as `t_surface`, which can name a NetCDF variable."""
    *groups, last = name.split("/")
    return "_".join([last, *groups])


def select(wanted: str, names: Collection[str]) -> list[str]:
    """Return the fields that a name can mean. One without a group stands for any group."""
    if wanted in names:
        return [wanted]
    if "/" in wanted:
        return [name for name in names if name == short_name(wanted)]
    return [name for name in names if wanted in (short_name(name), flat_name(name))]


def select_all(wanted: Iterable[str], names: Collection[str]) -> list[str]:
    return list(dict.fromkeys(name for word in wanted for name in select(word, names)))


def result_names(names: Collection[str]) -> dict[str, str]:
    """What each field is called in a result: its short name, unless several share that."""
    shorts = [short_name(name) for name in names]
    results = {}
    for name, short in zip(names, shorts, strict=True):
        results[name] = short if shorts.count(short) == 1 else flat_name(name)
    return results
