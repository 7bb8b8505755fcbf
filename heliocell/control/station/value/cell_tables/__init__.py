"""How `cell` solves each station's own problem, in the paper's model."""
