def shuffled(instance, rng, iterations=2):
    routes = [[3, 7, 6], [1, 5, 8], [2, 4, 10, 9]]
    for _ in range(iterations):
        routes = [rng.permutation(route) for route in routes]
    return routes
