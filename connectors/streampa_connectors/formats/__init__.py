"""What records mean. `registry` lists every format, and `decoding` names none."""
