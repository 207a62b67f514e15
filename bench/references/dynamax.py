"""Normal emissions and a draw of the states, compiled by JAX. It draws no parameters."""

import jax
import jax.numpy as jnp
from dynamax.hidden_markov_model import hmm_posterior_sample


@jax.jit
def draw_states(key, y, mean, transition):
    log_emission = jax.scipy.stats.norm.logpdf(y[:, None], mean)
    return hmm_posterior_sample(key, transition.mean(axis=0), transition, log_emission)[1]


def hmm(y, k, sweeps):
    y, mean, transition = jnp.asarray(y), 3.0 * jnp.arange(k), 0.9 * jnp.eye(k) + 0.1 / k
    for sweep in range(sweeps):
        draw_states(jax.random.PRNGKey(sweep), y, mean, transition).block_until_ready()
