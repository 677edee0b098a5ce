"""Plans in: routes, trucks and times in whatever form a user has them. And solutions out."""
