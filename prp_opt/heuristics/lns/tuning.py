"""All numbers that steer lns. None of them decides whether a plan is valid.

SISR is the method of Christiaens and Vanden Berghe (2020), and the symbols in brackets are theirs.
A name that ends in ``WITH_RULES`` replaces the one before it where the problem has any rule beyond the capacity.
"""

from typing import NamedTuple

# The budget, where the user gives none.
BASE_ITERATIONS = 20_000
ITERATIONS_PER_CUSTOMER = 3000
MOST_ITERATIONS = 2_000_000
DIAGNOSIS_ITERATIONS_PER_CUSTOMER = 200  # to find out what stands in the way of a solution
SLICE_SECONDS = 0.004  # between two looks at the clock
FIRST_SLICE = 16  # iterations, before their speed is known
GRACE_SECONDS = 0.02  # past the time limit, if that makes the difference between routes and none

# Distances.
NEIGHBOURS = 100  # kept for each customer
LARGEST_EUCLIDEAN_MATRIX = 400  # customers. A square root is quicker than a matrix that has outgrown the cache.
LARGEST_OTHER_MATRIX = 2000
SHORTCUT = 0.6  # A detour is a shortcut below this share of the direct way.
SHORTCUT_NEIGHBOURS = 10  # between which each customer is tried as one
SHORTCUT_SHARE = 0.25  # of the customers must be one, for the search to reckon with shortcuts

# The first routes.
SAVINGS_FROM = 2000  # customers, with rules. With fewer, there is time to melt a start that was built by insertion.
SAVINGS_NEIGHBOURS = 30  # tried for each customer, past the following number of nodes
SAVINGS_ALL_NEIGHBOURS_UP_TO = 3000

# Ruin. Each share is of the iterations.
MEAN_REMOVED = 10.0  # [c-bar] customers
MEAN_REMOVED_WITH_RULES = 8.0
LONGEST_STRING = 10.0  # [L-max]
SPLIT_STRING_SHARE = 0.5  # [alpha] of the strings keep some stops in their middle
SPLIT_STRING_END = 0.01  # [beta] the chance that no further stop is kept
RECONNECT_SHARE = 0.15  # first exchange the tails of two routes, or reverse a stretch
RECONNECT_NEIGHBOURS = 20  # among which the second customer is drawn
STRINGS_AFTER_RECONNECT = 3  # fewer than this are then removed
TURN_SHARE = 0.5  # of the routes are driven the other way before their tails are exchanged
TURN_SHARE_WITH_WINDOWS = 0.1
CHANGE_TRUCK_SHARE = 0.1  # put a route on another type of truck
WHOLE_ROUTE_SHARE = 0.03  # empty a whole route, with rules
LONGEST_EMPTIED_ROUTE = 30
KEPT_RELOAD_SHARE = 0.7  # of the reloads in a string stay where they are
MOST_RECONSIDERED = 15  # unserved customers near the first, who are offered for insertion
RECONSIDERED_SHARE = 0.7  # the chance for each

# Recreate.
BLINK_RATE = 0.01  # the share of places that are skipped
RANDOM_ORDER_ODDS = 4  # of the orders in which removed customers are inserted
HEAVIEST_FIRST_ODDS = 4
FARTHEST_FIRST_ODDS = 2
NEAREST_FIRST_ODDS = 1
WINDOW_ORDER_SHARE = 0.3  # of the iterations sort by the windows instead
MOST_SORTED = 1000  # only the first iteration has more to insert
FEW_ROUTES = 16  # up to so many, all routes are tried
SAMPLED_ROUTES = 1  # past that, so many at random
SAMPLED_ROUTES_WITH_RULES = 5  # or with shortcuts
NEAR_CUSTOMERS = 16  # among whom are sought
TRIED_NEAR_CUSTOMERS = 4  # so many with room, to try the legs beside them
LONG_ROUTE = 50  # stops. Without rules, a longer route is tried only there.
NEAR_CUSTOMERS_WITH_RULES = 32  # or with shortcuts. Their whole routes are tried.
NEW_TRUCK_SHARE = 0.05  # of the iterations put their first customer on a truck of its own
UPGRADE_SHARE = 0.5  # of the iterations let an insertion count on a larger truck that is idle
EAGER_SHARE = 0.3  # of the iterations overrate the penalties for leaving a customer out, so that a group can pay
MOST_EAGERNESS = 3.0  # by a random factor up to this
START_EAGERNESS = 1000.0  # A long route is far easier to thin out than to build up from one customer.
EXCHANGE_PARTNERS = 4  # untouched routes that are offered an exchange of trucks

# Penalties. A fair weight makes breaking a constraint by its whole scale as dear as the whole plan.
PENALTY_PERIOD = 200  # iterations between two changes of the weights
FEASIBLE_SHARE = 0.15  # of the iterations, towards which the weights are steered
FEASIBLE_SHARE_WITH_RULES = 0.3
WEIGHT_RISE = 1.15
WEIGHT_FALL = 0.9
LEAST_WEIGHT = 1e-2  # times the fair one
LEAST_LOAD_WEIGHT_IF_LARGE = 2.0  # Any lower, and a cooled plan gives up whole routes and overloads all others.
MOST_WEIGHT = 1e9
FIRST_WEIGHT = 10
FIRST_WEIGHT_IF_LARGE = 100
LARGE_FOR_WEIGHTS = 200  # nodes
FULL_STEP_UP_TO = 100  # customers. Past that, the load's least weight is that of a large plan, and steps shrink.
STEP_HALF_LIFE = 5000  # iterations
LEAST_VIOLATION = 1e-3  # of what a customer adds to a constraint
TYPICAL_NEIGHBOUR = 5  # the distance to it is that of a typical leg

# Annealing. Temperatures are in costs of a typical leg.
LEAST_COOLING = 0.1  # the last temperature is at most this share of the first
CHILD_WARMTH = 0.35  # of the first temperature. Full heat would melt what a child inherited.
HEAT_AT_ANY_PENALTY = 0.5  # Low penalties of optional stops lower the first temperature, but not below this.
DEAREST_TYPICAL_LEG = 20  # times the median. Matrices mark closed roads with huge numbers.
STAGES = 8  # of a round. At the end of each, all threads go on from the best.


class Regime(NamedTuple):
    """How the budget is shared between annealing and crossover."""

    iterations_per_pair: float  # of a customer and a route, in a short round
    base_iterations: int  # of a short round, on top of those
    rounds_for_crossover: int  # short rounds pay only if the budget has room for so many
    population: int
    ample_iterations: int  # a customer. With fewer, full heat does more damage than there is time to mend.
    hot: float = 4.0  # the first temperature of a round
    cold: float = 0.02  # and the last
    reheating_share: float = 0.0  # of the budget, at most


PLAIN = Regime(iterations_per_pair=30, base_iterations=2000, rounds_for_crossover=8, population=5, ample_iterations=500)
PLAIN_LARGE = PLAIN._replace(hot=1.5, cold=0.06, ample_iterations=400, reheating_share=0.5)
# Windows and truck types part good plans by higher walls, which many short rounds cross better than a few long ones.
RULED = Regime(
    iterations_per_pair=2, base_iterations=1000, rounds_for_crossover=32, population=10, ample_iterations=200
)
# With more customers there are fewer rounds, so the population must converge sooner, and children keep more.
RULED_LARGE = RULED._replace(population=5, ample_iterations=400)
# With pricing, the recombination after each round does most of the work, so rounds are as many as can be.
PRICED = RULED._replace(iterations_per_pair=0.25, base_iterations=100, rounds_for_crossover=4)
LARGE = 120  # customers
LARGE_IF_LOAD_COSTS = 400  # without rules. Up to there, more heat lets the number of routes find its level.
LEAST_ROUTES_COUNTED = 8  # in the length of a short round
LONG_ROUND_PER_PAIR_OF_CUSTOMERS = 6  # iterations of a round without crossover, unless the following gives fewer
LONG_ROUND_PER_CUSTOMER_AND_ROUTE = 100
FRESH_START_SHARE = 0.1  # of the rounds, once the population is full

# Set partitioning over the routes that were met, with rules or shortcuts.
POOLED_UP_TO = 400  # customers
POOLED_EVERY = 100  # iterations
HOT_STAGES = 2  # their routes are too poor for the pool
NEW_ROUTES_PER_RECOMBINATION = 800
KEPT_ROUTES = 4000  # by their reduced costs
TRIED_ROUTES = 2000  # the best of those
SMOOTHING = 0.08  # of the gap between the duals' value and the best plan, for each route of a plan
LEAST_GAP = 0.002  # of the best plan's cost
SCALINGS = 3  # of all routes, each with its smoothing set anew
ROOT_SWEEPS = 80  # over the rows, in each of those
SWEEPS = 12  # at a node of the search
OVERSHOOT = 1.6  # times the exact step of a dual
EXACT_SWEEP_EVERY = 4  # It must divide both numbers of sweeps.
BRANCHING_NOISE = 0.6  # Up to this share is taken off each extent, so that searches differ.
DISCREPANCIES = 2  # on the way to a plan
EXHAUSTED_UP_TO = 100  # possible routes, among which discrepancies are free
PARTITIONING_WORK = 15_000_000  # looks at a route in a row, in each search

# Pricing, where a matrix has shortcuts.
PRICED_FROM = 15  # customers
LONGEST_PRICED_ROUTE = 20  # stops, in the mean
BEAM_WIDTH = 32  # labels in a bucket
MOST_EXTENSIONS = 4_000_000  # in the searches for all types together. The beam narrows to keep to that.
PRICED_ROUTES = 2000  # from each search
FAILURES_PER_REST = 8  # After so many recombinations in vain, one more round passes between two.
EFFORTS = (1, 2, 1, 4, 1, 2, 1, 12)  # of set partitioning after no failure, after one, and so on in a cycle
DUAL_NOISE = 10.0  # the most that a dual's standard deviation can be, in gaps for each customer

# Reheating a few routes of the best plan.
REHEATING_FROM = 3000  # iterations a customer, which the rounds keep in any case
LEAST_REHEATED = 60  # customers
MOST_REHEATED = 180
LEAST_REHEATED_ROUTES = 4
REHEATING_ITERATIONS = 300  # a customer
REHEATING_HOT = 0.8  # the first temperature
REHEATING_COLD = 0.04  # and the last

# Regions of a large plan.
REGIONS_FROM = 2000  # customers
REGION_CUSTOMERS = 600  # in the mean
LEAST_REGION_ROUTES = 16  # unless that leaves threads without a region
LEAST_ROUTES_OF_A_THREAD = 6
POLE_DRAWS = 4  # The farthest of so many customers is the second pole of a cut.
SWEEPS_OF_A_ROUND = 60  # unless they would be shorter or longer than the following
SHORTEST_SWEEP = 10  # iterations a customer
LONGEST_SWEEP = 100
LAST_ITERATIONS = 1000  # A region hands back the best routes of its last so many iterations that had feasible ones.
SETTLED_ITERATION = 100_000  # at which a region starts, so that its penalties move in their least steps
