"""Taking results away: reading them by month and state, and writing them with their record."""
