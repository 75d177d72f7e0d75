"""What each facility and trade comes to, and the sums by party and by group."""
