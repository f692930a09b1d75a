"""How well a timetable bears random delays."""
