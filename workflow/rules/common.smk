import math

ENVIRONMENT = "../envs/trom.yaml"


def retried(amount):
    """A resource that doubles with each attempt, from a number or a function of the wildcards."""

    def resource(wildcards, attempt):
        first = amount(wildcards) if callable(amount) else amount
        return math.ceil(first * 2 ** (attempt - 1))

    return resource
