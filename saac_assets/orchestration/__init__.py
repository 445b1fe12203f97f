"""The steps as Dagster sees them: assets, partitions, events, the update job and the instance."""

import warnings

import dagster as dg

# Links to source and checks per partition are stable enough within the pinned Dagster series.
warnings.filterwarnings("ignore", category=dg.BetaWarning)
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
