"""The experiments of Vanegas et al., as changes to one recipe. Tests and pictures share them."""

from typing import Any

RIVER = [[1400, -50], [1520, -50], [1560, 1000], [1480, 2050], [1360, 2050], [1440, 1000]]
BASE: dict[str, Any] = {
    "site": {"size": [3400, 2000], "water": RIVER},
    "streets": {
        "method": "city",
        "population": 9000,
        "centres": [[700, 1000]],
        "spread": 0.9,
        "street_density": 1.4,
    },
    "massing": {"method": "envelopes", "max_floors": 40},
}


def stroke(
    variable: str, mode: str, amount: float, radius: float, *points: list[float]
) -> dict[str, Any]:
    return {
        "variable": variable,
        "mode": mode,
        "amount": amount,
        "radius": radius,
        "points": list(points),
    }


EXPERIMENTS: dict[str, dict[str, Any]] = {
    "before": {},
    "jobs across the river": {
        "streets.strokes": [stroke("jobs", "increase", 0.2, 200, [2600, 1000])]
    },
    "a highway": {"streets.highways": [[600, 850], [1900, 1200], [3450, 1300]]},
    "taller buildings": {"streets.strokes": [stroke("volume", "increase", 0.5, 180, [700, 1000])]},
    "fewer roads": {"streets.strokes": [stroke("roads", "set", 0.1, 350, [700, 1500])]},
    "too little land": {
        "site.parks": [
            [-50, -50],
            [3450, -50],
            [3450, 2050],
            [-50, 2050],
            [-50, 1150],
            [1000, 1150],
            [1000, 850],
            [-50, 850],
        ]
    },
    "completed from a downtown and a park": {
        "streets.centres": [[2400, 900]],
        "site.parks": [[2500, 1150], [2900, 1150], [2900, 1500], [2500, 1500]],
    },
}
