"""The science: frames, arrays and settings in; frames and arrays out. No Dagster, no files."""
