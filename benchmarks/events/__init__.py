"""How well the event detector finds events, and how often it alerts without one."""
