"""A kind of problem with two ports, written as a new one would be. It is no part of FunBo."""
