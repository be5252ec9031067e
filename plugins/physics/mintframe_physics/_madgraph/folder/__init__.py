"""A folder that ``output standalone`` wrote: its subprocesses, diagrams and event records."""
