"""The searches for better plans and for a proof, run side by side within one time limit."""
