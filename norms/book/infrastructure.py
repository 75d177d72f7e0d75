"""Infrastructure sub-sectors: our codes and the usual spellings. The rulebook says which earn the add-on."""

from functools import lru_cache

from notation.names import words

# The label, then other spellings.
_SPELLINGS = {
    "roads": ("Roads and bridges", "bridges", "highways", "toll roads"),
    "ports": ("Ports", "sea ports"),
    "shipyards": ("Shipyards",),
    "inland_waterways": ("Inland waterways", "inland ports"),
    "airports": ("Airports",),
    "railway_track": ("Railway track", "railways", "rail"),
    "railway_rolling_stock": ("Railway rolling stock", "rolling stock"),
    "railway_terminals": ("Railway terminals", "railway stations"),
    "urban_transport": ("Urban public transport", "metro", "metro rail"),
    "logistics": ("Logistics", "logistics infrastructure", "logistics parks"),
    "bulk_pipelines": ("Bulk material pipelines", "bulk material transportation pipelines"),
    "large_ships": ("Large ships",),
    "electricity_generation": (
        "Electricity generation",
        "power generation",
        "generation",
        "power",
        "solar power",
        "wind power",
        "thermal power",
        "hydro power",
        "renewable energy",
    ),
    "electricity_transmission": ("Electricity transmission", "power transmission", "transmission"),
    "electricity_distribution": ("Electricity distribution", "power distribution", "distribution"),
    "oil_gas_storage": ("Oil, gas and LNG storage", "LNG storage", "oil storage", "gas storage"),
    "energy_storage": ("Energy storage", "energy storage systems", "battery storage"),
    "solid_waste": ("Solid waste", "solid waste management"),
    "water_treatment": ("Water treatment", "water treatment plants", "water supply"),
    "sewage": ("Sewage", "sewerage", "sewage treatment", "sanitation"),
    "irrigation": ("Irrigation",),
    "storm_water": ("Storm water drainage", "storm water drainage systems"),
    "fixed_network": ("Fixed network", "telecom fixed network", "optical fibre", "broadband"),
    "telecom_towers": ("Telecom towers", "towers", "telecommunication towers"),
    "telecom_services": ("Telecom services", "telecom", "telecommunication", "telecommunication services"),
    "data_centres": ("Data centres", "data centers"),
    "education": ("Education", "education institutions", "educational institutions"),
    "sports": ("Sports", "sports infrastructure"),
    "hospitals": ("Hospitals",),
    "tourism": ("Tourism", "tourism infrastructure"),
    "industrial_parks": (
        "Common infrastructure for industrial parks and SEZs",
        "industrial parks and SEZs",
        "SEZ",
        "special economic zones",
    ),
    "post_harvest_storage": ("Post-harvest storage",),
    "terminal_markets": ("Terminal markets",),
    "soil_testing": ("Soil-testing laboratories", "soil testing labs"),
    "cold_chain": ("Cold chain", "cold storage"),
    "affordable_housing": ("Affordable housing",),
    "affordable_rental_housing": ("Affordable rental housing", "affordable rental housing complex"),
    "convention_centres": ("Exhibition and convention centres", "convention centers", "exhibition centres"),
    "oil_gas_pipelines": ("Gas, crude oil and petroleum pipelines", "gas pipelines", "oil pipelines"),
    "agro_processing": ("Agro-processing",),
    "other_infrastructure": ("Other infrastructure of a similar nature",),
}
SUB_SECTORS = {code: spellings[0] for code, spellings in _SPELLINGS.items()}


def _key(spelling: str) -> str:
    return "".join(word.removesuffix("s") for word in words(spelling) if word != "and")


_CODES = {_key(spelling): code for code, spellings in _SPELLINGS.items() for spelling in (code, *spellings)}


@lru_cache(maxsize=1024)
def sub_sector_code(spelling: str) -> str:
    """Our code for a sub-sector, or "" for a spelling that we do not know."""
    return _CODES.get(_key(spelling), "")
