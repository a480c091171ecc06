"""The colours of every figure.

Places and links are Okabe and Ito's vermilion and blue, which stay apart with any colour vision.
Each ramp changes steadily in lightness, so it can also be read in grey.
"""

COLORS = {
    "ink": "#1b2733",
    "muted": "#5a6876",
    "rule": "#dfe4e9",
    "source": "#d55e00",
    "link": "#0072b2",
    "road_up": "#7d8995",
    "road_down": "#c0c8d0",
    "usual": "#93c4e4",
    "missing": "#d5dade",
    "blind": "#5b21b6",
}

# By the causes of `Discovery.queues`.
CAUSE_COLORS = {
    "recurring": COLORS["source"],
    "incident": COLORS["link"],
    "closure": COLORS["ink"],
    "other": COLORS["road_down"],
}

SPEED_RAMP = ("#38102b", "#8c2433", "#d55e00", "#f2b266", "#fdf6e6")
AMOUNT_RAMP = ("#f3f5f7", "#f6c99c", "#d55e00", "#7a2a00")
SCORE_RAMP = ("#a8d0e8", "#0072b2", "#05304d")
