"""What the inputs hold and lack, and what a run could make of them."""
