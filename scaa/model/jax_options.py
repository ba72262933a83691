"""The options of JAX that the model needs. Importing this sets them."""

import jax

jax.config.update("jax_enable_x64", True)
# JAX 0.12 would pass large constants as arguments, and leave them out of the text that is hashed.
if hasattr(jax.config, "jax_embedded_constants_max_bytes"):
    jax.config.update("jax_embedded_constants_max_bytes", 2**62)
