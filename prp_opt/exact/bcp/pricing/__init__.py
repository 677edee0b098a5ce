"""Finding routes of negative reduced cost by labeling, and listing all that could still improve."""
