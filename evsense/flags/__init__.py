"""Groups of flags that commands and tasks share, and the objects that those flags ask for."""
