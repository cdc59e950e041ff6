"""A synthetic rotating panel with known flows, written as Census files and as IPUMS extracts.

Column positions are typed here again, so that the readers are not checked against their own table.
"""

import gzip
import zipfile

import numpy as np
import pandas as pd

# Monthly probabilities between employment, unemployment and inactivity, and of a new employer for a stayer
TRANSITIONS = np.array([[0.90, 0.04, 0.06], [0.30, 0.50, 0.20], [0.08, 0.05, 0.87]])
MOVING = 0.1
ABSENT, REPLACED = 0.05, 0.02  # a month; somebody of the other sex takes a replaced person's line


def simulate(first, months, size, seed=0):
    """Yield (month, persons). `who` is the true identity, which no file shows."""
    rng = np.random.default_rng(seed)
    slot = np.arange(size)
    people = _draw(rng, slot).assign(rotation=slot // 2 % 8 + 1, line=slot % 2 + 1, dwelling=slot // 2)
    for step, month in enumerate(pd.period_range(first, periods=months, freq="M"), 1):
        yield month, people[rng.random(size) >= ABSENT].copy()
        origin = people["state"].to_numpy()
        state = (rng.random((size, 1)) > TRANSITIONS.cumsum(axis=1)[origin, :2]).sum(axis=1)
        answers = (origin == 0) & (state == 0) & (rng.random(size) > 0.1)
        birthday = rng.random(size) < 1 / 12
        people = people.assign(
            state=state,
            moved=np.where(answers, rng.random(size) < MOVING, -1),
            weeks=np.where(origin == 1, np.minimum(people["weeks"] + 5, 119), rng.integers(0, 5, size)),
            age=people["age"] + birthday,
            rotation=people["rotation"] % 8 + 1,
        )
        entering = people["rotation"].isin((1, 5)).to_numpy()
        fresh = _draw(rng, step * size + slot).assign(sex=3 - people["sex"])
        changed = entering | (rng.random(size) < REPLACED)
        people.loc[changed, fresh.columns] = fresh[changed]
        people.loc[entering, "dwelling"] += size


def _draw(rng, who):
    n = len(who)
    return pd.DataFrame(
        {
            "who": who,
            "age": rng.integers(5, 90, n),
            "sex": rng.integers(1, 3, n),
            "race": rng.integers(1, 4, n),
            "education": rng.integers(0, 4, n),
            "state": rng.choice(3, n, p=[0.5, 0.1, 0.4]),
            "weeks": rng.integers(0, 30, n),
            "moved": -1,
            "military": rng.random(n) < 0.01,
            "weight": rng.integers(5_000_000, 60_000_000, n),  # with four implied decimals
        }
    )


def _top_coded(age):
    return np.select([age >= 85, age >= 80], [85, 80], age)


def _put(records, first, last, values):
    values = np.broadcast_to(values, len(records)).astype(np.int64)
    for place, column in enumerate(range(last - 1, first - 2, -1)):
        records[:, column] = np.where((values >= 10**place) | (place == 0), 48 + values // 10**place % 10, 32)
    records[values < 0, first - 1 : last] = np.frombuffer(b"-1".rjust(last - first + 1), np.uint8)


def census_bytes(month, people, filler=0):
    """`filler` columns get random digits, so that the file compresses no better than a real one."""
    p = {name: people[name].to_numpy() for name in people}
    rng = np.random.default_rng(month.ordinal)
    records = np.tile(np.frombuffer(b"-1" * 500 + b"\n", np.uint8), (len(people), 1))
    records[:, 1000 - filler : 1000] = rng.integers(48, 58, (len(people), filler), np.uint8)
    # Four dwellings share each HRHHID, and differ only in the second identifier.
    hrhhid, suffix, number = 10**11 + p["dwelling"] // 4, p["dwelling"] % 2 * 26, p["dwelling"] // 2 % 2 + 1
    _put(records, 1, 15 if month >= pd.Period("1995-09") else 12, hrhhid)
    if month.year >= 1998:
        _put(records, 16, 17, month.month)
        _put(records, 18, 21, month.year)
        _put(records, 815, 819, p["dwelling"] % 10**5)
        _put(records, 820, 821, p["line"])
        _put(records, 846, 855, p["weight"] * (p["age"] >= 16))
    else:
        _put(records, 65, 66, month.month)
        _put(records, 67, 68, month.year - 1900)
    if month >= pd.Period("2004-05"):
        _put(records, 71, 75, 76_000 + 10 * suffix + number)
    else:
        records[:, 70:74] = np.frombuffer(b"A76B", np.uint8)
        records[suffix > 0, 74:76] = np.frombuffer(b"Z ", np.uint8)
        _put(records, 77, 78, number)
    civilian = (p["age"] >= 15) & ~p["military"]
    pemlr = np.choose(p["state"], [1 + p["who"] % 2, 3 + p["who"] % 2, 5 + p["who"] % 3])
    educa = np.choose(p["education"], [31 + p["who"] % 8, 39, 40 + p["who"] % 3, 43 + p["who"] % 4])
    for first, last, values in [
        (63, 64, p["rotation"]),
        (93, 94, 6),
        (122, 123, _top_coded(p["age"])),
        (129, 130, p["sex"]),
        (137, 138, educa),
        (139, 140, np.where(p["race"] == 3, 4 if month.year < 2003 else 7, p["race"])),
        (147, 148, p["line"]),
        (161, 162, np.where(p["age"] < 15, 1, 2 + p["military"])),
        (180, 181, np.where(civilian, pemlr, -1)),
        (407, 409, np.where(p["state"] == 1, p["weeks"], -1)),
        (426, 427, np.choose(p["moved"] + 1, [-1, 1, 2])),
        (613, 622, p["weight"] * (1 if month.year < 1998 else 2)),  # from 1998, only for those aged 15
    ]:
        _put(records, first, last, values)
    return records.tobytes()


def revised_bytes(month, people):
    """The Bureau's file of revised weights for a month of 2000 to 2002."""
    records = np.tile(np.frombuffer(b"1" * 119 + b"\n", np.uint8), (len(people), 1))
    for first, last, values in [
        (1, 5, people["dwelling"] % 10**5),
        (6, 7, month.month),
        (8, 11, month.year),
        (12, 13, people["line"]),
        (74, 83, people["weight"] * (people["age"] >= 16)),
        (94, 103, people["weight"] * 2),
    ]:
        _put(records, first, last, values)
    return records.tobytes()


def write_census(folder, month, people, zipped=False, filler=0):
    content, path = census_bytes(month, people, filler), folder / f"{month.strftime('%b%y').lower()}pub.dat"
    if not zipped:
        path.write_bytes(content)
        return path
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(path.name, content)
    return path.with_suffix(".zip")


def _ipums_table(month, p):
    status = np.choose(p["state"], [10 + 2 * (p["who"] % 2), 21 + p["who"] % 2, 32 + 2 * (p["who"] % 3)])
    table = pd.DataFrame(
        {
            "YEAR": month.year,
            "MONTH": month.month,
            "MISH": p["rotation"],
            "ASECFLAG": 2 if month.month == 3 else 0,
            "WTFINL": p["weight"] * 2,
            "COMPWT": p["weight"] * (p["age"] >= 16),
            "CPSIDP": 20_000_000_000_000 + 100 * p["dwelling"] + p["line"],
            "AGE": _top_coded(p["age"]),
            "SEX": p["sex"],
            "RACE": np.choose(p["race"] - 1, [100, 200, 651]),
            "EMPSTAT": np.where(p["age"] < 15, 0, np.where(p["military"], 1, status)),
            "DURUNEMP": np.where(p["state"] == 1, p["weeks"], 999),
            "EMPSAME": np.choose(p["moved"] + 1, [99, 2, 1]),
            "EDUC": np.choose(p["education"], [71, 73, 92, 111]),
        }
    )
    return pd.concat([table.assign(ASECFLAG=1), table]) if month.month == 3 else table


def write_ipums(folder, months, as_csv=False, without=()):
    table = pd.concat([_ipums_table(month, people) for month, people in months]).drop(columns=list(without))
    variables, columns, end = [], [], 0
    for name in table:
        width, decimals = len(str(table[name].max())), 4 if "WT" in name else 0
        place = f'<location StartPos="{end + 1}" EndPos="{end + width}"/>'
        variables.append(f'<var name="{name}" dcml="{decimals}">{place}</var>')
        columns.append([str(value).zfill(width) for value in table[name].tolist()])
        table[name] = table[name] / 10**decimals if decimals else table[name]
        end += width
    (folder / "cps_00001.xml").write_text(
        '<codeBook xmlns="ddi:codebook:2_5"><fileDscr><fileTxt><fileStrc type="rectangular"/></fileTxt>'
        f"</fileDscr><dataDscr>{''.join(variables)}</dataDscr></codeBook>"
    )
    text = table.to_csv(index=False) if as_csv else "".join("".join(row) + "\n" for row in zip(*columns, strict=True))
    path = folder / f"cps_00001.{'csv' if as_csv else 'dat'}.gz"
    path.write_bytes(gzip.compress(text.encode(), 1))
    return path
