"""The words that the model is sure of."""

from ssa.supervision import Output, Supervision, WordWeights


def by_confidence(output: Output, threshold: float | None) -> WordWeights:
    """One for the words that reach `threshold` and zero for the rest; without one, each word's confidence."""

    def weight(confidence: float) -> float:
        return confidence if threshold is None else float(confidence >= threshold)

    return {name: [weight(token.confidence) for token in hypothesis.tokens] for name, hypothesis in output.items()}


SUPERVISION = Supervision(lambda output, _, settings: by_confidence(output, settings.threshold))
