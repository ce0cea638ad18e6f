"""Emission results against the simulator's true maxima."""


def true_emissions(site, result):
    """One row for each source and polarisation. `result` may be a dry run's {"spec": ...} too."""
    spec = result["spec"]
    scan_m = [spec["equipment_height_m"]] * 2 if result.get("site_kind") == "far" else spec["scan_m"]
    query = {"distance_m": spec["distance_m"], "tx_height_m": spec["equipment_height_m"], "scan_m": scan_m}
    rows = site.control("truth", query={"what": "emissions", **query})["emissions"]
    return [row for row in rows if row["polarization"] in spec["polarizations"]]


def class_b_dbuv_m(frequency_hz, distance_m=10):
    return (30 if frequency_hz <= 230e6 else 37) + (10 if distance_m == 3 else 0)


def over_limit_db(row, distance_m=10):
    """How far a receiver that is tuned to a source, and takes in its neighbours too, can read over class B."""
    return row["combined_quasi_peak_dbuv_m"] - class_b_dbuv_m(row["frequency_hz"], distance_m)


def finals_of(row, result):
    """The final readings that belong to a source: within a bandwidth of it, since close neighbours read as one."""
    low_hz, high_hz = row["lowest_frequency_hz"] - 90e3, row["highest_frequency_hz"] + 90e3
    own = [final for final in result["finals"] if final["polarization"] == row["polarization"]]
    return [final for final in own if low_hz <= final["frequency_hz"] <= high_hz]


def compare(site, result, within_db=10):
    """The error at each emission that is so near the limit (infinite if missed), and the finals that blame none."""
    rows, errors_db = true_emissions(site, result), {}
    for row in rows:
        if over_limit_db(row, result["spec"]["distance_m"]) >= -within_db:
            read_dbuv_m = max((final["quasi_peak_dbuv_m"] for final in finals_of(row, result)), default=-float("inf"))
            errors_db[row["frequency_hz"], row["polarization"]] = read_dbuv_m - row["combined_quasi_peak_dbuv_m"]
    owned = [final for row in rows for final in finals_of(row, result)]
    strays = [final for final in result["finals"] if final not in owned]
    return errors_db, [final for final in strays if final["reason"] != "also there with the equipment off"]


def shown(result):
    """Whether each thing that must be shown was, by its name."""
    return {item["name"]: item["shown"] for item in result["shown"]}


def true_above_1ghz(site, result):
    """One row for each source and polarisation in the result's bands above 1 GHz, with its margins to class B."""
    rows = []
    for band in (band for band in result["bands"] if band["start_hz"] >= 1e9):
        query = {"distance_m": band["distance_m"], "rx_antenna": band["antenna"], "scan_m": band["scan_m"]}
        query |= {"what": "emissions-above-1ghz", "tx_height_m": result["spec"]["equipment_height_m"]}
        for row in site.control("truth", query=query)["emissions"]:
            limit_dbuv_m = 50 if row["frequency_hz"] <= 3e9 else 54
            over_db = {"average": row["average_dbuv_m"] - limit_dbuv_m, "peak": row["peak_dbuv_m"] - limit_dbuv_m - 20}
            if band["start_hz"] < row["frequency_hz"] <= band["stop_hz"]:
                rows.append(row | {"over_db": over_db})
    return rows


def errors_above_1ghz(site, result, within_db=6):
    """By frequency, polarisation and detector: the error of each level so near its limit; infinite if missed."""
    errors_db = {}
    for row in true_above_1ghz(site, result):
        reach_hz = (row["bandwidth_hz"] or 1e6) / 2
        own = [final for final in result["finals"] if abs(final["frequency_hz"] - row["frequency_hz"]) < reach_hz]
        for detector, over_db in row["over_db"].items():
            if over_db >= -within_db:
                key = f"{detector}_dbuv_m"
                read = [final[key] for final in own if final["polarization"] == row["polarization"]]
                errors_db[row["frequency_hz"], row["polarization"], detector] = (
                    max(read, default=-float("inf")) - row[key]
                )
    return errors_db
