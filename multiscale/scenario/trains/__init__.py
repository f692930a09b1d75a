"""Rolling stock and the trains of a timetable."""
