"""The compiled part of the search on the operation graph: the replan move and its evaluation."""
