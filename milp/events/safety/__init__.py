"""Plans that also pass a *fuller check*: a power flow under AC or in OpenDSS, which the model leaves out."""
