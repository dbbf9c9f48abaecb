"""The Gymnasium environments. Importing this package registers them."""

import warnings

import gymnasium

# Gymnasium calls every version but the latest out of date. Dispatch-v0 is not, and stays supported.
warnings.filterwarnings("ignore", ".*GridMend/Dispatch-v0 is out of date", DeprecationWarning)

gymnasium.register("GridMend/Control-v0", entry_point=f"{__name__}.control:ControlEnv")
gymnasium.register(
    "GridMend/Dispatch-v0",
    entry_point=f"{__name__}.dispatch:DispatchEnv",
    vector_entry_point=f"{__name__}.vector:DispatchVectorEnv",
)
gymnasium.register(
    "GridMend/Dispatch-v1",
    entry_point=f"{__name__}.v1.dispatch:DispatchEnvV1",
    vector_entry_point=f"{__name__}.v1.vector:DispatchVectorEnvV1",
)
