"""The operation graph, its rules, and how a scenario becomes one."""
