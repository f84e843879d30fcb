"""Homoclinic and heteroclinic points, and saddle-nodes that lie on a cycle."""
