"""The answer to a request where there is no plan: deadlock avoidance and diversion."""
