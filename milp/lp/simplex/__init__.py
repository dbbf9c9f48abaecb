"""A compiled dual simplex method, made for solving one program again and again under changed bounds."""
