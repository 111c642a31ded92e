"""What every stage is written against: its keys, its methods' declarations, its job and chance."""
