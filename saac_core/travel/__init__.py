"""Short-term travel, and rates whose denominators allow for it (Katz, Chong and Alexander 2024).

cleaning → smoothing → seasons and patterns describe the daily counts, and flights checks them.
monthly → mortality adjusts rates by region; presence does so with SAAC's own population.
"""
