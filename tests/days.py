"""Small instances with rules, whose figures can be worked out by hand."""

from prp_opt import EmissionModel, Instance, Truck

ROUTES = [[1, 2], [3]]


def planners_day(**changes):
    """At 60 km/h a km takes a minute. The first route is 30 + 40 + 50 km, the second 20 + 20."""
    given = {
        "name": "day",
        "names": ["Yard", "Mill", "Shop", "Farm"],
        "coords": [(0, 0), (30, 0), (30, 40), (-20, 0)],
        "demands": [0, 4, 2, 3],
        "amounts": {"pallets": [0, 2, 1, 1]},
        "windows": [(480, 1080), (540, 540), (600, 660), None],
        "service": 10,
        "speed": 60,
        "clock": True,
        "fuel_price": 2,
        "wage": 30,
        "fleet": [
            Truck(name="van", capacity=6, count=2, capacities={"pallets": 3}),
            Truck(name="=big  one", capacity=9, count=2, capacities={"pallets": 5}, fixed_cost=50, emissions=HEAVY),
        ],
    }
    return Instance(**given | changes)


def with_speeds(**changes):
    given = {"speed": (20, 90), "emissions": EmissionModel.cmem(), "objective": "cost"}
    return planners_day(**given | changes)


HEAVY = EmissionModel.cmem(curb_kg=9000)
