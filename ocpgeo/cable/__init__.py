"""The cheapest tree that joins some nodes of a graph: a Steiner tree. It knows no geography."""

from ocpgeo.cable.graph import Graph
from ocpgeo.cable.steiner import Tree, steiner_tree

__all__ = ["Graph", "Tree", "steiner_tree"]
