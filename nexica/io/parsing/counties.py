"""California's counties, which PeMS gives by their federal (FIPS) codes."""

# The codes are the odd numbers, in this order.
_NAMES = (
    "Alameda, Alpine, Amador, Butte, Calaveras, Colusa, Contra Costa, Del Norte, El Dorado, "
    "Fresno, Glenn, Humboldt, Imperial, Inyo, Kern, Kings, Lake, Lassen, Los Angeles, Madera, "
    "Marin, Mariposa, Mendocino, Merced, Modoc, Mono, Monterey, Napa, Nevada, Orange, Placer, "
    "Plumas, Riverside, Sacramento, San Benito, San Bernardino, San Diego, San Francisco, "
    "San Joaquin, San Luis Obispo, San Mateo, Santa Barbara, Santa Clara, Santa Cruz, Shasta, "
    "Sierra, Siskiyou, Solano, Sonoma, Stanislaus, Sutter, Tehama, Trinity, Tulare, Tuolumne, "
    "Ventura, Yolo, Yuba"
)
COUNTIES = {str(2 * at + 1): f"{name} County" for at, name in enumerate(_NAMES.split(", "))}
