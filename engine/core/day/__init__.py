"""Time: the timetable, phases, halts and breakers, and whatever else has to move a phase."""
