"""Plans that also hold under a fuller power flow than the model's."""
