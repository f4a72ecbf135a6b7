"""Problem files: a user's model, parameters and observations in YAML.

    document, schema      the file's text, and its keys
    parameters            its box and grid
    model_source          its model, and that model's name in a store
    functions, arranged   a Python model, and any model's outputs in the order of the observations
    runs                  tables of finished runs in place of a model
    witness               notices that a model was edited after its surrogate was built
    problem               joins these: `Problem`

The other files hold the reports and pictures that the commands and the workflow share. The names
load on first use, as a worker needs only the model's modules.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
