"""What people read: summaries, explanations and pages, made from the warehouse."""
