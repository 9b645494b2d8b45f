"""Where everything is: addresses, tags, objects, registers and the runtime's state."""
