"""What the lossless model leaves out: balanced AC power flow, and the sources that supply its losses."""
