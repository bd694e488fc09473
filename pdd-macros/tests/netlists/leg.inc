R2 out 0 3k
