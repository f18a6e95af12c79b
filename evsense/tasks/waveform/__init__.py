"""How closely the events follow the signal. It needs no labels, and suits any signal."""
