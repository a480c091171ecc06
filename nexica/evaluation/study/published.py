"""The figures of Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality".

Each is keyed by the name of the column that it stands beside.
"""

DATA = "195 stations in Los Angeles, January to June 2024, with alpha 0.25 and tau 1"

METHODS = {
    "counts": {"balanced_auc": 0.9995, "cpu_seconds": 111},
    "counts+p_c": {"balanced_auc": 0.9984, "cpu_seconds": 111},
    "p_c": {"scalar_auc": 0.6533, "balanced_auc": 0.8141, "cpu_seconds": 111},
    "granger": {"scalar_auc": 0.7156, "balanced_auc": 0.9185, "cpu_seconds": 1_374},
    "dynotears": {"scalar_auc": 0.5769, "balanced_auc": 0.5626, "cpu_seconds": 401_526},
    "f-pcmci": {"scalar_auc": 0.5003, "balanced_auc": 0.5000, "cpu_seconds": 121_452},
}

# Negatives for each positive; None is the full set.
RATIOS = (1, 2, 5, 20, 100, None)
IMBALANCE = {
    "counts": (0.9995, 0.9993, 0.9982, 0.9793, 0.9348, 0.8851),
    "counts+p_c": (0.9984, 0.9983, 0.9760, 0.9956, 0.9293, 0.8440),
    "p_c": (0.8141, 0.7656, 0.7412, 0.6851, 0.6251, 0.5998),
    "granger": (0.9185, 0.9100, 0.9049, 0.8634, 0.7714, 0.7119),
    "dynotears": (0.5626, 0.5631, 0.5503, 0.5379, 0.5234, 0.4939),
    "f-pcmci": (0.5000, 0.5000, 0.5000, 0.5000, 0.4998, 0.4999),
}
LEAST_DRIVE_MINUTES = (75, 70, 58, 37, 18)
N_POSITIVES = 1_771

GRID_COLUMNS = ("balanced_auc", "full_auc", "cpu_seconds")
GRID = {
    (0.05, 0): (0.9960, 0.8003, 264),
    (0.10, 0): (0.9976, 0.8241, 161),
    (0.15, 0): (0.9974, 0.8353, 127),
    (0.20, 0): (0.9976, 0.8595, 110),
    (0.25, 0): (0.9996, 0.8590, 98),
    (0.05, 1): (0.9975, 0.8422, 304),
    (0.10, 1): (0.9984, 0.8592, 194),
    (0.15, 1): (0.9978, 0.8635, 153),
    (0.20, 1): (0.9969, 0.8827, 128),
    (0.25, 1): (0.9995, 0.8851, 111),
}

COUNT_SUBSETS = {
    "a00": 0.7871,
    "a01": 0.7975,
    "a10": 0.8703,
    "a11": 0.7953,
    "a00 a01": 0.9885,
    "a00 a10": 0.9889,
    "a00 a11": 0.9076,
    "a01 a10": 0.9920,
    "a01 a11": 0.9562,
    "a10 a11": 0.9786,
    "a00 a01 a10": 0.9961,
    "a00 a01 a11": 0.9928,
    "a00 a10 a11": 0.9974,
    "a01 a10 a11": 0.9987,
    "a00 a01 a10 a11": 0.9995,
}
