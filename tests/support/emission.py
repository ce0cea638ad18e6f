"""Emission results against the simulator's true maxima."""


def true_emissions(site, result):
    spec = result["spec"]
    scan_m = [spec["equipment_height_m"]] * 2 if result["site_kind"] == "far" else spec["scan_m"]
    query = {"distance_m": spec["distance_m"], "tx_height_m": spec["equipment_height_m"], "scan_m": scan_m}
    return site.control("truth", query={"what": "emissions", **query})["emissions"]


def class_b_dbuv_m(frequency_hz, distance_m):
    return (30 if frequency_hz <= 230e6 else 37) + (10 if distance_m == 3 else 0)


def compare(site, result):
    """The error at each emission within 10 dB of the limit (infinite if missed), and the finals that blame none."""
    strongest = {}
    for emission in true_emissions(site, result):
        hertz = emission["frequency_hz"]
        strongest[hertz] = max(strongest.get(hertz, -999), emission["quasi_peak_dbuv_m"])
    blamed = [final for final in result["finals"] if final["reason"] != "also there with the equipment off"]
    errors_db = {
        hertz: max(
            (f["quasi_peak_dbuv_m"] for f in blamed if abs(f["frequency_hz"] - hertz) < 20e3), default=-float("inf")
        )
        - level
        for hertz, level in strongest.items()
        if level >= class_b_dbuv_m(hertz, result["spec"]["distance_m"]) - 10
    }
    return errors_db, [f for f in blamed if not any(abs(f["frequency_hz"] - hertz) < 60e3 for hertz in strongest)]
