"""What each variable and dimension means, declared once."""

LONG_NAMES = {
    "sample": "sample",
    "time": "time",
    "site": "site",
    "seat": "seat number",
    "other_seat": "seat number",
    "k": "soliton size k",
    "slot": "slot",
    "window": "first site of the window",
    "eta": "ball configuration η",
    "carrier": "carrier load W",
    "seat_label": "seat taken (+) or left (−)",
    "occupied": "seat is occupied",
    "up": "a ball takes the seat",
    "down": "a ball leaves the seat",
    "record": "record",
    "removed": "site is removed",
    "slot_index": "slot index ξ",
    "slot_site": "site s of the slot",
    "zeta": "solitons in the slot, ζ",
    "rigging": "10-rigging J",
    "offset": "offset o",
    "soliton_count": "number of solitons",
    "soliton_size": "size of the site's soliton",
    "seat_correlation": "chance that both seats are occupied",
    "site_count": "number of sites",
    "ignored_sites": "sites outside the whole excursions",
    "density": "ball density",
    "record_density": "record density",
    "mean_excursion": "mean excursion length",
    "seat_occupancy": "seat occupancy",
    "carrier_load": "mean load at capacity k",
    "soliton_density": "soliton density",
    "hole_density": "hole density",
    "current": "soliton current under T∞",
    "velocity": "effective velocity under T∞",
    "q": "soliton parameter q",
    "alpha": "soliton weight α",
    "estimate": "measured value",
    "error": "standard error",
    "exact": "exact value",
    "z": "(measured − exact) / error",
}

ROW_STATISTICS = ("density", "record_density", "mean_excursion")
SIZE_STATISTICS = (
    "seat_occupancy",
    "carrier_load",
    "soliton_density",
    "hole_density",
    "current",
    "velocity",
    "q",
)


def described(name: str) -> dict[str, str]:
    """The attributes from which xarray's plots label `name`."""
    return {"long_name": LONG_NAMES[name]}
