"""Life distributions as the engine sees them: log-probabilities as functions of working parameters."""
